import { RelayError } from "./errors.js";
import type { Connection } from "./connection.js";
export type Actions = {
    /**
     * Opens a connection, and probes it.
     */
    dial: (url: string) => Connection;
    /**
     * Sends the resume request, unless the session cannot resume.
     */
    propose: (connection: Connection) => boolean;
    /**
     * Whether the last connection ended so.
     */
    fellSilent: () => boolean;
    giveUp: (failure: RelayError | undefined) => void;
};
/** @import { Connection } from "./connection.js" */
/**
 * @typedef {object} Actions
 * @property {(url: string) => Connection} dial Opens a connection, and probes it.
 * @property {(connection: Connection) => boolean} propose Sends the resume request, unless the session cannot resume.
 * @property {() => boolean} fellSilent Whether the last connection ended so.
 * @property {(failure: RelayError | undefined) => void} giveUp
 */
/** Finds a session's next connection. It dials in parallel, and has the resume request sent on one at a time. */
export declare class Resumer {
    #private;
    /** Whether it makes one attempt only. */
    once: boolean;
    /**
     * @param {{urls: string[], after?: string, once?: boolean}} targets The rotation starts after that URL.
     * @param {number} delay Before the first dial.
     * @param {Actions} actions
     */
    constructor({ urls, after, once }: {
        urls: string[];
        after?: string;
        once?: boolean;
    }, delay: number, actions: Actions);
    /**
     * An attempt that is undecided by then may finish.
     * @param {number} milliseconds
     */
    giveUpAfter(milliseconds: number): void;
    /** @param {Connection} [accepted] The one to leave open. */
    stop(accepted?: Connection): void;
}
