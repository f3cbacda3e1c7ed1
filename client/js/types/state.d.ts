import type { Peer, Seat } from "./channel.js";
import type { Notice } from "./notice.js";
import type { Properties } from "./properties.js";
export type State = Readonly<{
    properties: Properties;
    mine: Properties;
    locked: boolean;
    maxPeers: number;
}>;
/** @import { Peer, Seat } from "./channel.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Properties } from "./properties.js" */
/** @typedef {Readonly<{properties: Properties, mine: Properties, locked: boolean, maxPeers: number}>} State */
/** @type {State} */
export declare const NO_STATE: State;
/**
 * Takes the channel's and the player's own part of a state notice, without events.
 * @param {Seat} seat
 * @param {Notice | undefined} notice None if the relay has no such state.
 */
export declare function takeState(seat: Seat, notice: Notice | undefined): void;
/**
 * Replaces all that the client knows by a state notice.
 * @param {Seat} seat
 * @param {Notice | undefined} notice
 */
export declare function replaceState(seat: Seat, notice: Notice | undefined): void;
/**
 * @param {Seat} seat
 * @param {State} old
 * @param {Map<number, Peer>} oldPeers
 */
export declare function tellDifferences(seat: Seat, old: State, oldPeers: Map<number, Peer>): void;
/**
 * Applies a properties notice.
 * @param {Seat} seat
 * @param {Notice} notice
 */
export declare function applyWrite(seat: Seat, { peer: id, by, changes: parsed }: Notice): void;
/**
 * @param {Seat} seat
 * @param {boolean} locked
 */
export declare function setLocked(seat: Seat, locked: boolean): void;
/**
 * @param {Seat} seat
 * @param {number} maxPeers
 */
export declare function setMaxPeers(seat: Seat, maxPeers: number): void;
