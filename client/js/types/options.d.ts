export declare const CLIENT_OPTIONS: string[];
export declare const MATCH_OPTIONS: string[];
export declare const JOIN_OPTIONS: string[];
export declare const CREATE_OPTIONS: string[];
export declare const LIST_OPTIONS: string[];
export declare const WRITE_OPTIONS: string[];
export declare const SERVER_SEND_OPTIONS: string[];
export declare const SEND_OPTIONS: string[];
/** @param {string} url */
export declare function isRelayURL(url: string): boolean;
export type Settings = {
    urls: string[];
    reconnectFor: number;
    resume: boolean;
    gather: boolean;
    timeout: number;
    silenceTimeout: number;
    WebSocket: import("./client.js").WebSocketClass;
};
/**
 * @typedef {{urls: string[], reconnectFor: number, resume: boolean, gather: boolean, timeout: number,
 *   silenceTimeout: number, WebSocket: import("./client.js").WebSocketClass}} Settings
 */
/**
 * Checks a client's URLs and options, and fills in the defaults.
 * @param {string | string[]} given
 * @param {import("./client.js").Options} options
 * @returns {Settings}
 */
export declare function settings(given: string | string[], options: import("./client.js").Options): Settings;
