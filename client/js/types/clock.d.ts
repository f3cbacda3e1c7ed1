import type { Connection } from "./connection.js";
import type { Notice } from "./notice.js";
export type Sampling = {
    connection: Connection;
    startedAt: number;
    /**
     * The request in flight.
     */
    asked?: {
        id: number;
        at: number;
    };
    samples: {
        roundTrip: number;
        offset: number;
    }[];
};
/**
 * @typedef {object} Sampling
 * @property {Connection} connection
 * @property {number} startedAt
 * @property {{id: number, at: number}} [asked] The request in flight.
 * @property {{roundTrip: number, offset: number}[]} samples
 */
/** Estimates the cluster's time. It runs on the monotonic clock, so setting the local one does not move it. */
export declare class ClusterClock {
    #private;
    /** @param {() => number} nextRequestID */
    constructor(nextRequestID: () => number);
    /** Stands still while the estimate is behind an earlier reading. It is undefined until a relay has told its time. */
    read(): number | undefined;
    /** @param {number} time */
    takeHello(time: number): void;
    /**
     * Measures the offset, unless that was lately done on this connection.
     * @param {Connection} connection
     */
    refresh(connection: Connection): void;
    /**
     * Ignores an answer to any other request.
     * @param {Notice} answer
     */
    takeAnswer({ id, time }: Notice): void;
}
