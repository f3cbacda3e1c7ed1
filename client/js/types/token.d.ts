/**
 * Calls the game's token function, and gives up after the timeout.
 * @param {() => string | Promise<string>} getToken
 * @param {number} timeout
 * @returns {Promise<string>}
 */
export declare function fetchToken(getToken: () => string | Promise<string>, timeout: number): Promise<string>;
/**
 * @param {import("./session.js").Session} session
 * @param {string} token
 */
export declare function presentToken(session: import("./session.js").Session, token: string): Promise<any>;
