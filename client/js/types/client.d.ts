import type { Channel, SendOptions } from "./channel.js";
import type { Events } from "./events.js";
import type { ChannelOptions, CreateOptions, JoinOptions } from "./join.js";
import type { ListOptions, Page } from "./list.js";
export type WebSocketClass = new (url: string, protocols: any) => unknown;
export type Options = {
    /**
     * Asked for on connecting. A client needs one to join channels.
     */
    name?: string;
    /**
     * A function is asked anew for each connection,
     * and when a join finds the token expired.
     */
    token?: string | (() => string | Promise<string>);
    /**
     * Milliseconds to keep trying after the connection is lost: 60000, or 0 for never.
     */
    reconnectFor?: number;
    /**
     * False makes the client start anew after each lost connection, in place of resuming.
     */
    resume?: boolean;
    /**
     * False declines the relay's requests to move to the node that owns the busiest channel.
     */
    gather?: boolean;
    /**
     * Such as sessionStorage. A reloaded page then comes back to its seats.
     */
    keep?: import("./keep.js").Store;
    /**
     * Milliseconds to wait for each answer before giving the connection up: 10000.
     */
    timeout?: number;
    /**
     * Milliseconds for which Bobbin may send nothing, though asked to: 30000.
     */
    silenceTimeout?: number;
    /**
     * For Node 20, which has none built in.
     */
    WebSocket?: WebSocketClass;
};
/** @import { Channel, Seat, SendOptions } from "./channel.js" */
/** @import { Events } from "./events.js" */
/** @import { ChannelOptions, CreateOptions, JoinFields, JoinOptions } from "./join.js" */
/** @import { ListOptions, Page } from "./list.js" */
/** @typedef {new (url: string, protocols: any) => unknown} WebSocketClass */
/**
 * @typedef {object} Options
 * @property {string} [name] Asked for on connecting. A client needs one to join channels.
 * @property {string | (() => string | Promise<string>)} [token] A function is asked anew for each connection,
 *   and when a join finds the token expired.
 * @property {number} [reconnectFor] Milliseconds to keep trying after the connection is lost: 60000, or 0 for never.
 * @property {boolean} [resume] False makes the client start anew after each lost connection, in place of resuming.
 * @property {boolean} [gather] False declines the relay's requests to move to the node that owns the busiest channel.
 * @property {import("./keep.js").Store} [keep] Such as sessionStorage. A reloaded page then comes back to its seats.
 * @property {number} [timeout] Milliseconds to wait for each answer before giving the connection up: 10000.
 * @property {number} [silenceTimeout] Milliseconds for which Bobbin may send nothing, though asked to: 30000.
 * @property {WebSocketClass} [WebSocket] For Node 20, which has none built in.
 */
/** One player's connection to a relay. Add listeners first, and then connect. */
export declare class Client {
    #private;
    /**
     * @param {string | string[]} urls A ws:// or wss:// URL, or several to try in turn.
     * @param {Options} [options]
     */
    constructor(urls: string | string[], options?: Options);
    /** The id by which peers know this client. It changes when the client starts anew. */
    get id(): number | undefined;
    /** The name as the relay accepted it. */
    get name(): string;
    /** The relay's greeting. */
    get welcome(): string;
    /** The URL in use, or last tried. */
    get url(): string;
    /** Whether the client has a session, which may be interrupted. */
    get connected(): boolean;
    /** True from the event `interrupted` until `resumed`, or until the session is lost. */
    get interrupted(): boolean;
    /** The channels that the client is in, in the order joined. */
    get channels(): Channel[];
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {(event: Events[Type]) => void} listener
     * @returns {() => void} A function that removes the listener.
     */
    on<Type extends keyof Events>(type: Type, listener: (event: Events[Type]) => void): () => void;
    /** Tries each URL once. If that fails, it may be called again. With `keep`, `channels` then has the restored ones. */
    connect(): Promise<void>;
    /** Sends what is queued, says goodbye, and ends the client. An interrupted session gets a few seconds for that. */
    close(): void;
    /** @param {string} name */
    setName(name: string): Promise<void>;
    /**
     * Presents a token. It is presented again on reconnecting, unless the options have a function for that.
     * @param {string} token
     */
    setToken(token: string): Promise<void>;
    /**
     * Enters a channel, and creates it if need be. For one that `keep` has restored, it resolves with that.
     * @param {string} name
     * @param {JoinOptions} [options]
     * @returns {Promise<Channel>}
     */
    join(name: string, options?: JoinOptions): Promise<Channel>;
    /**
     * Enters a new channel, whose name is the prefix and a code of six characters that the relay picks.
     * @param {CreateOptions} [options]
     * @returns {Promise<Channel>}
     */
    create(options?: CreateOptions): Promise<Channel>;
    /**
     * Enters the fullest channel of the pool that is neither full nor locked, or a new one named POOL-CODE.
     * If `keep` has restored a match in that pool, the first call resolves with that.
     * @param {string} pool
     * @param {ChannelOptions} [options]
     * @returns {Promise<Channel>}
     */
    match(pool: string, options?: ChannelOptions): Promise<Channel>;
    list(): Promise<{
        name: string;
        peers: number;
    }[]>;
    list(options: ListOptions): Promise<Page>;
    /**
     * The cluster's time, in milliseconds since 1970. It never runs backwards. The first result is late by the
     * relay's delay, which the client then measures in the background for as long as the game calls this.
     */
    now(): number;
    /**
     * Sends a reliable message to the game's backend. It arrives at most once, and may be lost with a
     * connection. Subchannel 255 is the relay's own.
     * @param {unknown} data
     * @param {Omit<SendOptions, "to">} [options]
     */
    sendToServer(data: unknown, options?: Omit<SendOptions, "to">): void;
    /**
     * Like `sendToServer`, for a message that may be lost.
     * @param {unknown} data
     * @param {Omit<SendOptions, "to">} [options]
     */
    blastToServer(data: unknown, options?: Omit<SendOptions, "to">): void;
}
