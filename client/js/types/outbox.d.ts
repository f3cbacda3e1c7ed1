/** @import { Seat } from "./channel.js" */
/** @import { Request } from "./requests.js" */
import type { Seat } from "./channel.js";
import type { Request } from "./requests.js";
export type Outgoing = {
    kind: "message" | "command" | "kick" | "request";
    frame: import("./wire.js").Frame;
    /**
     * The one whose channel id the frame holds.
     */
    seat?: Seat;
    /**
     * The one to kick.
     */
    peer?: number;
    request?: Request;
    command?: import("./commands.js").Command;
    order?: number;
};
/** Holds a session's frames until they are written, and those that a resume would repeat until the relay has them. */
export declare class Outbox {
    #private;
    queuedBytes: number;
    keptBytes: number;
    /** The next frame to write. */
    get first(): Outgoing | undefined;
    /** How many reliable messages it holds. */
    get unconfirmed(): number;
    /** @param {Outgoing} item */
    push(item: Outgoing): void;
    /** @param {Outgoing} item */
    isQueued(item: Outgoing): boolean;
    /** @param {Outgoing} item */
    remove(item: Outgoing): void;
    /**
     * Holds on to a message, a command or a kick that is being written.
     * @param {Outgoing} item
     * @param {Seat} seat
     */
    keep(item: Outgoing, seat: Seat): void;
    /** @param {Seat} seat */
    countUntaken(seat: Seat): number;
    /**
     * Forgets the channel's oldest written messages and commands.
     * @param {Seat} seat
     * @param {number} messages
     */
    confirm(seat: Seat, messages: number): void;
    /** @param {Seat} seat */
    forgetChannel(seat: Seat): void;
    /**
     * @param {Seat} seat
     * @param {number} peer
     */
    forgetKicksOf(seat: Seat, peer: number): void;
    /**
     * Takes a refusal as the answer to the oldest kick.
     * @param {Seat | undefined} seat None if the relay named no channel.
     */
    forgetOldestKick(seat: Seat | undefined): void;
    /** Returns all that was kept, and forgets it. */
    takeWritten(): Outgoing[];
    /**
     * Puts frames back in their original order.
     * @param {Outgoing[]} items
     */
    requeue(items: Outgoing[]): void;
}
