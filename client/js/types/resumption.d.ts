import { RelayError } from "./errors.js";
import type { Connection } from "./connection.js";
import type { Notice } from "./notice.js";
import type { Session } from "./session.js";
export type Pass = {
    ticket: string;
    window: number;
    attempt: number;
};
/** @import { Connection } from "./connection.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Session } from "./session.js" */
/** @typedef {{ticket: string, window: number, attempt: number}} Pass What a session needs in order to resume. */
/** The states that a session goes through as it changes connection. */
export declare class Resumption {
    #private;
    /** @type {Connection | undefined} Has a resume request that is undecided. */
    candidate: Connection | undefined;
    /** @type {number | undefined} Set between the events `interrupted` and `resumed`. */
    interruptedAt: number | undefined;
    /** @param {Session} session */
    constructor(session: Session);
    get pass(): Pass | undefined;
    get possible(): boolean;
    /**
     * @param {Connection} connection
     * @returns {import("./watchdog.js").Pace}
     */
    pace(connection: Connection): import("./watchdog.js").Pace;
    /**
     * Takes a new ticket, or the news that the session is a plain one.
     * @param {Notice} notice
     */
    applySession({ ticket, window }: Notice): void;
    /**
     * Resumes the session of an earlier page.
     * @param {Pass} pass
     * @param {number} within
     */
    restore(pass: Pass, within: number): void;
    /** @param {string[]} [to] The URLs of the node to gather on. */
    move(to?: string[]): void;
    /**
     * Resumes after the session's connection has ended, or ends the session.
     * @param {Connection} connection
     * @param {RelayError} reason
     */
    recover(connection: Connection, reason: RelayError): void;
    /**
     * Acts on a notice from the candidate.
     * @param {Connection} candidate
     * @param {Notice} notice
     */
    receiveVerdict(candidate: Connection, notice: Notice): void;
    /**
     * Ends an attempt whose connection has ended.
     * @param {Connection} candidate
     * @param {RelayError} reason
     */
    withdraw(candidate: Connection, reason: RelayError): void;
    stop(): void;
}
