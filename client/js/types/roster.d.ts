import type { Peer, Seat } from "./channel.js";
import type { Properties } from "./properties.js";
import type { Peer as WirePeer } from "./wire.js";
/** @import { Peer, Seat } from "./channel.js" */
/** @import { Properties } from "./properties.js" */
/** @import { Peer as WirePeer } from "./wire.js" */
/**
 * Properties are enumerable only if there are any, so a game that has none logs and sends its peers without them.
 * @param {WirePeer & {away?: boolean, properties?: Properties}} from
 * @param {{master?: boolean, away?: boolean, properties?: Properties}} [changes]
 * @returns {Peer}
 */
export declare function newPeer(from: WirePeer & {
    away?: boolean;
    properties?: Properties;
}, changes?: {
    master?: boolean;
    away?: boolean;
    properties?: Properties;
}): Peer;
/**
 * @param {WirePeer[]} peers
 * @param {number[]} [away]
 * @param {Record<string, Properties>} [properties] By id.
 */
export declare function newRoster(peers: WirePeer[], away?: number[], properties?: Record<string, Properties>): Map<number, Readonly<{
    id: number;
    name: string;
    master: boolean;
    properties: Properties;
    away?: true;
}>>;
/**
 * Returns a member, who may be this client.
 * @param {Seat} seat
 * @param {number | undefined} id
 */
export declare function member({ view, master, state, peers }: Seat, id: number | undefined): Readonly<{
    id: number;
    name: string;
    master: boolean;
    properties: Properties;
    away?: true;
}> | undefined;
/**
 * @param {Seat} seat
 * @param {WirePeer} told
 * @param {Properties | undefined} properties They count only for a new peer.
 */
export declare function updatePeer(seat: Seat, told: WirePeer, properties: Properties | undefined): void;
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
 * Tells how the present roster differs, to a client that has missed the changes. The peers that it knew keep their properties.
 * @param {Seat} seat
 * @param {Map<number, Peer>} present
 * @param {boolean} isMaster
 */
export declare function replaceRoster(seat: Seat, present: Map<number, Peer>, isMaster: boolean): void;
