export declare const CLIENT_OPTIONS: string[];
export declare const JOIN_OPTIONS: string[];
export declare const SERVER_SEND_OPTIONS: string[];
export declare const SEND_OPTIONS: string[];
/** @param {string | string[]} given */
export declare function parseURLs(given: string | string[]): string[];
/**
 * Checks the options of a client's connections, and fills in the defaults.
 * @param {import("./client.js").Options} options
 */
export declare function connectionOptions({ reconnectFor, timeout, silenceTimeout, WebSocket, }: import("./client.js").Options): {
    reconnectFor: number;
    timeout: number;
    silenceTimeout: number;
    WebSocket: import("./client.js").WebSocketClass;
};
