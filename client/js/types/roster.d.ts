import type { Peer, Seat } from "./channel.js";
import type { Incoming } from "./wire.js";
/**
 * @param {Peer[]} peers
 * @param {number[]} [away]
 */
export declare function newRoster(peers: Peer[], away?: number[]): Map<number, Readonly<{
    id: number;
    name: string;
    master: boolean;
    away?: true;
}>>;
/**
 * @param {Seat} seat
 * @param {Peer} told
 */
export declare function updatePeer(seat: Seat, told: Peer): void;
/**
 * @param {Seat} seat
 * @param {number} id
 */
export declare function removePeer(seat: Seat, id: number): void;
/**
 * @param {Seat} seat
 * @param {number} id
 * @param {boolean} away
 */
export declare function setAway(seat: Seat, id: number, away: boolean): void;
/**
 * Tells of a new master once, though the relay may say it in two ways.
 * @param {Seat} seat
 * @param {number | undefined} id
 */
export declare function setMaster(seat: Seat, id: number | undefined): void;
/**
 * Tells how the present roster differs, to a client that has missed the changes.
 * @param {Seat} seat
 * @param {Extract<Incoming, {type: "join"}>} joined
 * @param {number[]} [away]
 */
export declare function replaceRoster(seat: Seat, { peers, master }: Extract<Incoming, {
    type: "join";
}>, away?: number[]): void;
