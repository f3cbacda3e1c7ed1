import { Position } from "./positions.js";
import type { Properties } from "./properties.js";
export type Peer = Readonly<{
    id: number;
    name: string;
    master: boolean;
    properties: Properties;
    away?: true;
}>;
export type SendOptions = {
    /**
     * From 0, the default, to 255: for the game to tell its classes of message apart.
     */
    subchannel?: number;
    /**
     * A member or up to 255, or their ids, in place of the whole channel.
     */
    to?: Peer | number | readonly (Peer | number)[];
    /**
     * Sends strings and numbers as JSON too.
     */
    json?: boolean;
};
export type WriteOptions = {
    /**
     * Unless each key has this value, the write fails with "conflict". Null or undefined means absent.
     */
    expect?: Properties;
};
/** @import { Properties } from "./properties.js" */
/**
 * A member of a channel, as it was at one moment. Everyone sees the same id, until the peer starts anew.
 * `away` is present only from `peerAway` until `peerBack`.
 * @typedef {Readonly<{id: number, name: string, master: boolean, properties: Properties, away?: true}>} Peer
 */
/**
 * @typedef {object} SendOptions
 * @property {number} [subchannel] From 0, the default, to 255: for the game to tell its classes of message apart.
 * @property {Peer | number | readonly (Peer | number)[]} [to] A member or up to 255, or their ids, in place of the whole channel.
 * @property {boolean} [json] Sends strings and numbers as JSON too.
 */
/**
 * @typedef {object} WriteOptions
 * @property {Properties} [expect] Unless each key has this value, the write fails with "conflict". Null or undefined means absent.
 */
/** The client's place in a channel: the state behind a Channel, which only the client changes. */
export declare class Seat {
    name: string;
    options: import("./join.js").JoinOptions;
    view: import("./view.js").View;
    /** @type {import("./session.js").Session | undefined} None unless the client is seated. */
    session: import("./session.js").Session | undefined;
    /** It differs from one connection to the next. */
    id: number;
    position: Position;
    /** Whether an earlier load of the page joined it. */
    restored: boolean;
    /** Whether the game has had `joined` for it. */
    announced: boolean;
    master: boolean;
    left: boolean;
    /** @type {Map<number, Peer>} */
    peers: Map<number, Peer>;
    /** @type {Map<number, Peer>} Those of a lost session, until the channel is joined again. */
    formerPeers: Map<number, Peer>;
    /** It outlives a session, so that a rejoin can bring the player's properties and tell the differences. */
    state: Readonly<{
        properties: Properties;
        mine: Properties;
        locked: boolean;
        maxPeers: number;
    }>;
    /** @type {string | undefined} The one in which `match` found the channel. */
    pool: string | undefined;
    channel: Channel;
    /**
     * @param {string} name
     * @param {import("./join.js").JoinOptions} options For joining it again by name.
     * @param {import("./view.js").View} view
     */
    constructor(name: string, options: import("./join.js").JoinOptions, view: import("./view.js").View);
    get awaitsRejoin(): boolean;
    /** @param {string} name */
    isNamed(name: string): boolean;
    unseat(): void;
}
/** A channel that the client has joined. It stays the same object across reconnections. */
export declare class Channel {
    #private;
    /** @param {Seat} seat */
    constructor(seat: Seat);
    /** The name as the channel's creator spelled it. */
    get name(): string;
    /** False while the client is starting anew, and once it has left. */
    get joined(): boolean;
    /** Whether this client is the channel's master. */
    get master(): boolean;
    /** The other members, in the order they joined. */
    get peers(): Readonly<{
        id: number;
        name: string;
        master: boolean;
        properties: Properties;
        away?: true;
    }>[];
    /** The channel's properties. Each change makes a new object. */
    get properties(): Readonly<Record<string, any>>;
    /** This client's own properties in the channel. */
    get mine(): Readonly<Record<string, any>>;
    /** Whether the channel refuses further joins. */
    get locked(): boolean;
    /** The most members that the channel takes, or 0 if there is no limit. */
    get maxPeers(): number;
    /**
     * Writes the channel's properties, all or none. Like `setMine`, `lock`, `unlock` and `makeMaster`, it keeps
     * its place among the client's messages and takes effect once, even if the session resumes meanwhile.
     * When it resolves, the channel shows the change.
     * @param {Properties} changes Null or undefined deletes a key.
     * @param {WriteOptions} [options]
     */
    set(changes: Properties, options?: WriteOptions): Promise<void>;
    /**
     * Like `set`, for this client's own properties. They go when it leaves.
     * @param {Properties} changes
     * @param {WriteOptions} [options]
     */
    setMine(changes: Properties, options?: WriteOptions): Promise<void>;
    /** Makes the channel refuse further joins, and keeps it out of quick matches. Only the master may. */
    lock(): Promise<void>;
    /** Undoes `lock`. */
    unlock(): Promise<void>;
    /**
     * Hands the master's role to a member. Only the master may.
     * @param {Peer | number} peer
     */
    makeMaster(peer: Peer | number): Promise<void>;
    /**
     * Sends a reliable message: a string as text, a 32-bit integer as a number, an ArrayBuffer or a
     * view of one as binary, and anything else as JSON. Throws a TypeError for a value that JSON cannot
     * hold, and a RelayError if the message cannot be queued. An interrupted session queues too.
     * @param {unknown} data
     * @param {SendOptions} [options]
     */
    send(data: unknown, options?: SendOptions): void;
    /**
     * Like `send`, for a message that may be lost, as it is while the client has no connection.
     * @param {unknown} data
     * @param {SendOptions} [options]
     */
    blast(data: unknown, options?: SendOptions): void;
    /**
     * Asks to remove a member, as only the master may. The answer is an event: `peerLeft` or `refused`.
     * @param {Peer | number} peer
     */
    kick(peer: Peer | number): void;
    /**
     * Leaves the channel, after all that was sent to it, so it waits for an interrupted session. It
     * also succeeds if the session is lost, before or meanwhile: the client then stays out, and
     * messages that were in flight may be lost.
     */
    leave(): Promise<void>;
}
