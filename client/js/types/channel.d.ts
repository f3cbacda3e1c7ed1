import { Position } from "./positions.js";
export type Peer = Readonly<{
    id: number;
    name: string;
    master: boolean;
    away?: true;
}>;
export type SendOptions = {
    /**
     * From 0, the default, to 255: for the game to tell its classes of message apart.
     */
    subchannel?: number;
    /**
     * One member, or its id, in place of the whole channel.
     */
    to?: Peer | number;
    /**
     * Sends strings and numbers as JSON too.
     */
    json?: boolean;
};
/**
 * A member of a channel, as it was at one moment. Everyone sees the same id, until the peer starts anew.
 * `away` is present only from `peerAway` until `peerBack`.
 * @typedef {Readonly<{id: number, name: string, master: boolean, away?: true}>} Peer
 */
/**
 * @typedef {object} SendOptions
 * @property {number} [subchannel] From 0, the default, to 255: for the game to tell its classes of message apart.
 * @property {Peer | number} [to] One member, or its id, in place of the whole channel.
 * @property {boolean} [json] Sends strings and numbers as JSON too.
 */
/** The client's place in a channel: the state behind a Channel, which only the client changes. */
export declare class Seat {
    name: string;
    flags: {
        hidden?: boolean;
        autoClose?: boolean;
    };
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
    channel: Channel;
    /**
     * @param {string} name
     * @param {{hidden?: boolean, autoClose?: boolean}} flags
     * @param {import("./view.js").View} view
     */
    constructor(name: string, flags: {
        hidden?: boolean;
        autoClose?: boolean;
    }, view: import("./view.js").View);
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
        away?: true;
    }>[];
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
