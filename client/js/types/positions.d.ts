import type { Seat } from "./channel.js";
import type { Notice } from "./notice.js";
import type { Outbox } from "./outbox.js";
import type { Incoming } from "./wire.js";
/** What a resume request says about one channel. */
export declare class Position {
    /** The relay's name for the seat. It is empty in a plain session. */
    seat: string;
    mark: string;
    /** The frames since the mark. */
    count: number;
    /** How many of the client's messages are safe. */
    taken: number;
    /** Set from a gap in the frames until the game has been told. */
    missed: boolean;
}
/**
 * Returns the channel that a frame counts for, if any.
 * @param {Incoming} message
 * @param {Notice | undefined} notice
 */
export declare function countedChannel(message: Incoming, notice: Notice | undefined): number | undefined;
/**
 * Takes what a seat or mark notice says.
 * @param {Seat} seat
 * @param {Notice} notice
 * @param {Outbox} outbox
 */
export declare function advance(seat: Seat, { taken, mark }: Notice, outbox: Outbox): void;
/**
 * Returns a seat as a resume request lists it. A reloaded page has no mark.
 * @param {Seat} seat
 * @param {Outbox} outbox
 */
export declare function describePosition(seat: Seat, outbox: Outbox): {
    seat: string;
    mark: string;
    count: number;
    sent: number;
    taken: number;
} | {
    mark?: undefined;
    count?: undefined;
    sent?: undefined;
    taken?: undefined;
    seat: string;
};
