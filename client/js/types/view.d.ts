import { Seat } from "./channel.js";
import { ClusterClock } from "./clock.js";
import type { RelayError } from "./errors.js";
import type { Emitter, Events } from "./events.js";
/** @import { RelayError } from "./errors.js" */
/** @import { Emitter, Events } from "./events.js" */
/** What the client knows of itself and its channels, from one session to the next. */
export declare class View {
    #private;
    warnings: import("./warnings.js").Warnings;
    /** @type {number | undefined} */
    id: number | undefined;
    name: string;
    welcome: string;
    /** @type {Set<Seat>} In the order joined, with those that wait to be joined again. */
    seats: Set<Seat>;
    /** Once the client is closed, its session may still need the seats to say goodbye. The game sees none. */
    closed: boolean;
    lastRequestID: number;
    clock: ClusterClock;
    /**
     * @param {Emitter} events
     * @param {import("./warnings.js").Warnings} warnings
     */
    constructor(events: Emitter, warnings: import("./warnings.js").Warnings);
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {Events[Type]} event
     */
    emit<Type extends keyof Events>(type: Type, event: Events[Type]): void;
    nextRequestID(): number;
    /**
     * @param {string} name
     * @param {Seat["options"]} options
     * @returns {Seat}
     */
    newSeat(name: string, options: Seat["options"]): Seat;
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
