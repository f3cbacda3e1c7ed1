import type { Session } from "./session.js";
/** Before Connect, this also asks for a resumable session. */
export declare const RESUMING_IMPLEMENTATION = "Bobbin JS +resume";
/**
 * Returns a session that has finished its handshake, or has ended. It allows for Bluewing servers,
 * which hang up on a client that offers to resume.
 * @param {() => Session} newSession
 * @param {string} url
 * @param {string | undefined} token
 */
export declare function negotiate(newSession: () => Session, url: string, token: string | undefined): Promise<Session>;
