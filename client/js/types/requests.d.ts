import { RelayError } from "./errors.js";
import type { Seat } from "./channel.js";
import type { Outbox, Outgoing } from "./outbox.js";
export type Request = {
    type: string;
    frame: import("./wire.js").Frame;
    /**
     * The one that a channel request's answer repeats.
     */
    id?: number;
    /**
     * The one to leave, or to fill by joining.
     */
    seat?: Seat;
};
export type Waiter = {
    item: Outgoing;
    resolve: (value: any) => void;
    reject: (error: Error) => void;
    late: boolean;
};
/**
 * @typedef {object} Request
 * @property {string} type
 * @property {import("./wire.js").Frame} frame
 * @property {number} [id] The one that a channel request's answer repeats.
 * @property {Seat} [seat] The one to leave, or to fill by joining.
 */
/** @typedef {{item: Outgoing, resolve: (value: any) => void, reject: (error: Error) => void, late: boolean}} Waiter */
/** A session's requests, which are written one at a time and get one answer each. */
export declare class Requests {
    #private;
    /** @type {Request | undefined} Awaits its answer on the present connection. */
    written: Request | undefined;
    /**
     * @param {Outbox} outbox
     * @param {number} timeout
     * @param {{flush: () => void, timedOut: (reason: RelayError, again: boolean) => void}} actions
     */
    constructor(outbox: Outbox, timeout: number, actions: {
        flush: () => void;
        timedOut: (reason: RelayError, again: boolean) => void;
    });
    /**
     * @param {Request} request
     * @returns {Promise<any>}
     */
    ask(request: Request): Promise<any>;
    /**
     * Returns the request in flight if it is of this type.
     * @param {string} type
     */
    awaiting(type: string): Request | undefined;
    /**
     * Returns the join that a joined message answers. While resuming, the relay may show a seat before the join is repeated.
     * @param {string} name
     * @param {number | undefined} id That of the state notice before the message.
     */
    joinOf(name: string, id: number | undefined): Request | undefined;
    /** @param {Seat} seat */
    leavesOf(seat: Seat): Request[];
    /**
     * @param {Request | undefined} request
     * @param {unknown} [answer] A RelayError rejects.
     */
    settle(request: Request | undefined, answer?: unknown): void;
    /** @param {RelayError} reason */
    rejectAll(reason: RelayError): void;
    /** @param {Request} request */
    noteWritten(request: Request): void;
    /** Queues the request in flight again, since its answer went to the old connection. */
    recall(): void;
    startTimer(): void;
    stopTimer(): void;
}
