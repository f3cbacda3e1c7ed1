/** Stands in a variant's place for the JSON of an object message. */
export declare const OBJECT = 16;
/** Bobbin gives no peer this id. A message to it lists its recipients. */
export declare const SEVERAL_PEERS = 0;
export type Frame = Uint8Array<ArrayBuffer>;
export type Peer = {
    id: number;
    name: string;
    master: boolean;
};
export type Route = {
    channel?: number;
    peer?: number;
};
export type Data = {
    type: "data";
    channel?: number;
    peer?: number;
    private: boolean;
    blast: boolean;
    variant: number;
    subchannel: number;
    bytes: Uint8Array;
};
export type Incoming = Data | {
    type: "connect";
    id: number;
    welcome: string;
} | {
    type: "name";
    name: string;
} | {
    type: "join";
    master: boolean;
    name: string;
    channel: number;
    peers: Peer[];
} | {
    type: "leave";
    channel: number;
} | {
    type: "list";
    channels: {
        name: string;
        peers: number;
    }[];
} | {
    type: "denied";
    request: string;
    channel?: number;
    text: string;
} | {
    type: "peer";
    channel: number;
    peer: Peer;
} | {
    type: "peerGone";
    channel: number;
    id: number;
} | {
    type: "ping" | "ignored";
};
/**
 * @typedef {Uint8Array<ArrayBuffer>} Frame
 * @typedef {{id: number, name: string, master: boolean}} Peer
 * @typedef {{channel?: number, peer?: number}} Route No channel means the server.
 * @typedef {{type: "data", channel?: number, peer?: number, private: boolean, blast: boolean,
 *   variant: number, subchannel: number, bytes: Uint8Array}} Data
 * @typedef {Data
 *   | {type: "connect", id: number, welcome: string}
 *   | {type: "name", name: string}
 *   | {type: "join", master: boolean, name: string, channel: number, peers: Peer[]}
 *   | {type: "leave", channel: number}
 *   | {type: "list", channels: {name: string, peers: number}[]}
 *   | {type: "denied", request: string, channel?: number, text: string}
 *   | {type: "peer", channel: number, peer: Peer}
 *   | {type: "peerGone", channel: number, id: number}
 *   | {type: "ping" | "ignored"}} Incoming
 */
/** @param {string} text */
export declare const utf8: (text: string) => Uint8Array<ArrayBuffer>;
/** @param {Uint8Array} bytes */
export declare const fromUTF8: (bytes: Uint8Array) => string;
export declare const encode: {
    connect: () => Uint8Array<ArrayBuffer>;
    /** @param {string} name */
    name: (name: string) => Uint8Array<ArrayBuffer>;
    /**
     * @param {string} name
     * @param {{hidden?: boolean, autoClose?: boolean}} flags
     */
    join: (name: string, { hidden, autoClose }: {
        hidden?: boolean;
        autoClose?: boolean;
    }) => Uint8Array<ArrayBuffer>;
    /** @param {number} channel */
    leave: (channel: number) => Uint8Array<ArrayBuffer>;
    list: () => Uint8Array<ArrayBuffer>;
    /**
     * @param {number} channel
     * @param {number} peer
     */
    kick: (channel: number, peer: number) => Uint8Array<ArrayBuffer>;
    pong: () => Uint8Array<ArrayBuffer>;
    /** @param {string} name */
    implementation: (name: string) => Uint8Array<ArrayBuffer>;
    /**
     * @param {Route} route
     * @param {{variant: number, subchannel: number, bytes: Uint8Array, blast?: boolean}} message
     */
    data({ channel, peer }: Route, { variant, subchannel, bytes, blast }: {
        variant: number;
        subchannel: number;
        bytes: Uint8Array;
        blast?: boolean;
    }): Uint8Array<ArrayBuffer>;
};
/**
 * Returns the data of a peer message to `SEVERAL_PEERS`.
 * @param {number[]} peers
 * @param {Uint8Array} bytes
 */
export declare function withRecipients(peers: number[], bytes: Uint8Array): Uint8Array<ArrayBuffer>;
/**
 * Returns a leave, a kick, or a channel or peer message for this channel id. It does not change the given one.
 * @param {Frame} given
 * @param {number} channel
 */
export declare function withChannel(given: Frame, channel: number): Frame;
/**
 * @param {Uint8Array} bytes
 * @returns {Incoming}
 */
export declare function decode(bytes: Uint8Array): Incoming;
