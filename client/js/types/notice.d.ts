import { RelayError } from "./errors.js";
import type { Properties } from "./properties.js";
/** @import { Properties } from "./properties.js" */
/** Server messages on this subchannel carry tokens, requests and notices. */
export declare const RELAY_SUBCHANNEL = 255;
export type Notice = {
    notice: string;
    request?: string;
    channel?: number;
    peer?: number;
    code?: string;
    text?: string;
    ticket?: string;
    window?: number;
    seat?: string;
    mark?: string;
    taken?: number;
    away?: number[];
    diverged?: boolean;
    to?: string[];
    id?: number;
    time?: number;
    by?: number;
    changes?: Properties;
    properties?: Properties;
    peers?: Record<string, Properties>;
    locked?: boolean;
    maxPeers?: number;
    channels?: Partial<import("./list.js").Listing>[];
    next?: string;
};
/**
 * @typedef {{notice: string, request?: string, channel?: number, peer?: number, code?: string, text?: string,
 *   ticket?: string, window?: number, seat?: string, mark?: string, taken?: number, away?: number[],
 *   diverged?: boolean, to?: string[], id?: number, time?: number, by?: number, changes?: Properties,
 *   properties?: Properties, peers?: Record<string, Properties>, locked?: boolean, maxPeers?: number,
 *   channels?: Partial<import("./list.js").Listing>[], next?: string}} Notice
 */
/**
 * @param {import("./wire.js").Data} message
 * @returns {Notice | undefined} undefined for any other message.
 */
export declare function parseNotice({ channel, subchannel, bytes }: import("./wire.js").Data): Notice | undefined;
/** @param {Notice} notice */
export declare function reasonOf({ code, text }: Notice): RelayError | undefined;
/** @param {string} text A token, or a request as JSON. */
export declare function textToRelay(text: string): Uint8Array<ArrayBuffer>;
/** @param {{request: string} & Record<string, unknown>} fields */
export declare function relayRequest(fields: {
    request: string;
} & Record<string, unknown>): Uint8Array<ArrayBuffer>;
/**
 * Returns a request that may hold a game's values.
 * @param {{request: string} & Record<string, unknown>} fields
 */
export declare function channelRequest(fields: {
    request: string;
} & Record<string, unknown>): Uint8Array<ArrayBuffer>;
