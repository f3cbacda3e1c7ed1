import type { Pass } from "./resumption.js";
import type { Session } from "./session.js";
import type { Warnings } from "./warnings.js";
export type Store = Pick<Storage, "getItem" | "setItem" | "removeItem">;
export type KeptSeat = {
    seat: string;
    name: string;
    flags: import("./join.js").JoinOptions;
    pool?: string;
};
export type KeptSession = {
    pass: Pass;
    name: string;
    seats: KeptSeat[];
    lastRequestID?: number;
};
/**
 * @typedef {Pick<Storage, "getItem" | "setItem" | "removeItem">} Store
 * @typedef {{seat: string, name: string, flags: import("./join.js").JoinOptions, pool?: string}} KeptSeat
 * @typedef {{pass: Pass, name: string, seats: KeptSeat[], lastRequestID?: number}} KeptSession
 */
/**
 * Keeps a session's ticket and seats in a storage, for the page's next load. Clients with the same
 * URLs and name take numbered slots in the order in which they connect.
 */
export declare class Keep {
    #private;
    /**
     * @param {Store} store
     * @param {{urls: string[], name: string}} owner
     * @param {Warnings} warnings
     */
    constructor(store: Store, { urls, name }: {
        urls: string[];
        name: string;
    }, warnings: Warnings);
    /**
     * Takes a slot that no other client on this page has, and returns the session in it.
     * @returns {KeptSession | undefined}
     */
    load(): KeptSession | undefined;
    /** @param {Session} session */
    save({ resumption: { pass }, view, seats, requests }: Session): void;
    /** Forgets the session, and keeps the slot. */
    clear(): void;
    /** Frees the slot, unless a later page has taken it. */
    release(): void;
}
/**
 * Gives a new session the name and seats of a kept one, and starts to resume it.
 * @param {Session} session
 * @param {KeptSession} kept
 */
export declare function restore(session: Session, { pass, name, seats, lastRequestID }: KeptSession): void;
