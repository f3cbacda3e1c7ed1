import type { Channel, Seat } from "./channel.js";
import type { Properties } from "./properties.js";
import type { Session } from "./session.js";
export type ChannelOptions = {
    /**
     * The player's own properties, which the others have at its `peerJoined`.
     */
    mine?: Properties;
    /**
     * The most members.
     */
    maxPeers?: number;
    /**
     * The default is "creator" for `join`, and otherwise "oldest".
     */
    master?: "creator" | "oldest" | "none";
    /**
     * The channel's first properties.
     */
    properties?: Properties;
    /**
     * The keys of the properties that `list` shows.
     */
    listed?: readonly string[];
    /**
     * Who may write the channel's properties: "members".
     */
    writers?: "members" | "master" | "backend";
    /**
     * Lists leave the channel out. It is the default for `create`.
     */
    hidden?: boolean;
    /**
     * The channel closes when its master leaves.
     */
    autoClose?: boolean;
};
export type JoinOptions = ChannelOptions & {
    existing?: boolean;
};
export type CreateOptions = ChannelOptions & {
    prefix?: string;
};
export type JoinFields = JoinOptions & {
    request: string;
    name?: string;
    prefix?: string;
    pool?: string;
};
/** @import { Channel, Seat } from "./channel.js" */
/** @import { Properties } from "./properties.js" */
/** @import { Session } from "./session.js" */
/**
 * All but `mine` count only if the call creates the channel. A RelayChannel wins where it sets a
 * field, but `maxPeers` may be lower.
 * @typedef {object} ChannelOptions
 * @property {Properties} [mine] The player's own properties, which the others have at its `peerJoined`.
 * @property {number} [maxPeers] The most members.
 * @property {"creator" | "oldest" | "none"} [master] The default is "creator" for `join`, and otherwise "oldest".
 * @property {Properties} [properties] The channel's first properties.
 * @property {readonly string[]} [listed] The keys of the properties that `list` shows.
 * @property {"members" | "master" | "backend"} [writers] Who may write the channel's properties: "members".
 * @property {boolean} [hidden] Lists leave the channel out. It is the default for `create`.
 * @property {boolean} [autoClose] The channel closes when its master leaves.
 */
/** @typedef {ChannelOptions & {existing?: boolean}} JoinOptions With `existing`, the join creates no channel. */
/** @typedef {ChannelOptions & {prefix?: string}} CreateOptions The channel's name is the prefix and a code. */
/** @typedef {JoinOptions & {request: string, name?: string, prefix?: string, pool?: string}} JoinFields */
/**
 * Returns a copy of a game's options, without those that say nothing.
 * @param {JoinOptions} given
 * @returns {JoinOptions}
 */
export declare function copyOptions({ existing, mine, maxPeers, master, properties, listed, writers, hidden, autoClose }: JoinOptions): JoinOptions;
/**
 * Returns the options with which a join by name would create the same channel again.
 * @param {JoinFields} fields
 * @returns {JoinOptions}
 */
export declare function optionsByName({ request, name, prefix, pool, mine, ...options }: JoinFields): JoinOptions;
/**
 * @param {Session} session
 * @param {Seat} seat The one to fill.
 * @param {JoinFields} fields
 * @returns {Promise<Channel>}
 */
export declare function askToJoin(session: Session, seat: Seat, fields: JoinFields): Promise<Channel>;
/**
 * Joins a channel of a lost session, with the player's last own properties. If the relay cannot take the
 * options, as in a rollback, the game goes on without them.
 * @param {Seat} seat
 * @param {(fields: JoinFields) => Promise<Channel>} join
 */
export declare function joinAgain({ name, pool, options, state }: Seat, join: (fields: JoinFields) => Promise<Channel>): Promise<Channel>;
