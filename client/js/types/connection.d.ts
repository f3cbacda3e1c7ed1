import { RelayError } from "./errors.js";
import type { Notice } from "./notice.js";
import type { Incoming, Route } from "./wire.js";
export type Request = {
    type: string;
    frame: Uint8Array<ArrayBuffer>;
    /**
     * The one to leave.
     */
    channel?: number;
    /**
     * The one to fill by joining.
     */
    seat?: import("./channel.js").Seat;
};
export type Handlers = {
    message: (message: Incoming, explanation?: RelayError) => void;
    notice: (notice: Notice) => void;
    end: (reason: RelayError) => void;
};
/**
 * @typedef {object} Request
 * @property {string} type
 * @property {Uint8Array<ArrayBuffer>} frame
 * @property {number} [channel] The one to leave.
 * @property {import("./channel.js").Seat} [seat] The one to fill by joining.
 */
/**
 * @typedef {object} Handlers
 * @property {(message: Incoming, explanation?: RelayError) => void} message
 * @property {(notice: Notice) => void} notice
 * @property {(reason: RelayError) => void} end
 */
/** One WebSocket, and the requests on it, which go one at a time. */
export declare class Connection {
    #private;
    /** @type {RelayError | undefined} */
    ended: RelayError | undefined;
    /**
     * @param {string} url
     * @param {{WebSocket: import("./client.js").WebSocketClass, timeout: number, silenceTimeout: number}} options
     * @param {Handlers} handlers
     */
    constructor(url: string, options: {
        WebSocket: import("./client.js").WebSocketClass;
        timeout: number;
        silenceTimeout: number;
    }, handlers: Handlers);
    /** From now on, ends the connection if the relay is Bobbin and falls silent. */
    watch(): void;
    /** @param {RelayError} reason */
    end(reason: RelayError): void;
    /**
     * @param {Request} request
     * @returns {Promise<any>}
     */
    ask(request: Request): Promise<any>;
    /**
     * Returns the request in flight if it is of this type, and concerns this channel.
     * @param {string} type
     * @param {number} [channel]
     * @returns {Request | undefined}
     */
    awaiting(type: string, channel?: number): Request | undefined;
    /**
     * @param {Request | undefined} request From `awaiting`.
     * @param {unknown} [answer] A RelayError rejects.
     */
    settle(request: Request | undefined, answer?: unknown): void;
    /**
     * Sends a request in place of the one in flight, ahead of those that wait. Its answer goes to the first one's caller.
     * @param {Request} request
     */
    replaceRequest(request: Request): void;
    /** @param {Uint8Array<ArrayBuffer>} frame */
    write(frame: Uint8Array<ArrayBuffer>): void;
    /**
     * @param {Route} route
     * @param {unknown} data
     * @param {{subchannel?: number, json?: boolean, blast: boolean}} options
     */
    send(route: Route, data: unknown, { subchannel, json, blast }: {
        subchannel?: number;
        json?: boolean;
        blast: boolean;
    }): void;
}
