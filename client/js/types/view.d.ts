import { Seat } from "./channel.js";
import { RelayError } from "./errors.js";
import type { Connection } from "./connection.js";
import type { Emitter } from "./events.js";
import type { Incoming } from "./wire.js";
/** @import { Peer } from "./channel.js" */
/** @import { Connection } from "./connection.js" */
/** @import { Emitter } from "./events.js" */
/** @import { Data, Incoming } from "./wire.js" */
/** What the client knows of itself and its channels. It turns the relay's messages into events. */
export declare class View {
    #private;
    warnings: import("./warnings.js").Warnings;
    /** @type {number | undefined} */
    id: number | undefined;
    name: string;
    welcome: string;
    /** @type {Set<Seat>} In the order joined, with those that wait to be joined again. */
    seats: Set<Seat>;
    /**
     * @param {Emitter} events
     * @param {import("./warnings.js").Warnings} warnings
     */
    constructor(events: Emitter, warnings: import("./warnings.js").Warnings);
    /**
     * @param {string} name
     * @param {Seat["flags"]} flags
     * @returns {Seat}
     */
    newSeat(name: string, flags: Seat["flags"]): Seat;
    /**
     * @param {Connection} connection
     * @param {Incoming} message
     * @param {RelayError} [explanation]
     */
    apply(connection: Connection, message: Incoming, explanation?: RelayError): void;
    /** @param {import("./notice.js").Notice} notice */
    applyNotice({ notice, request, channel, peer, code, text }: import("./notice.js").Notice): void;
    /** Keeps the seats, to be joined again. */
    disconnect(): void;
    /** @param {Seat} seat */
    forget(seat: Seat): void;
    /**
     * Leaves a channel that waits to be joined again.
     * @param {Seat} seat
     * @param {RelayError | undefined} reason None if the game asked to leave.
     */
    giveUp(seat: Seat, reason: RelayError | undefined): void;
}
