/** @import { Channel, Peer } from "./channel.js" */
/** @import { RelayError } from "./errors.js" */
/** @import { Payload } from "./payload.js" */
/** @import { Properties } from "./properties.js" */
import type { Channel, Peer } from "./channel.js";
import type { RelayError } from "./errors.js";
import type { Payload } from "./payload.js";
import type { Properties } from "./properties.js";
export type MessageInfo = {
    /**
     * None if the server sent it to this client alone.
     */
    channel: Channel | undefined;
    /**
     * None if the server sent it.
     */
    from: Peer | undefined;
    subchannel: number;
    /**
     * A peer sent it to this client and not to the channel.
     */
    private: boolean;
    blast: boolean;
};
export type Message = MessageInfo & Payload;
export type PropertiesEvent = {
    channel: Channel;
    /**
     * Whose properties have changed, who may be this client. None for the channel's.
     */
    peer: Peer | undefined;
    /**
     * None if a backend wrote them, or if the client is catching up.
     */
    by: Peer | undefined;
    /**
     * Null stands for a deleted key.
     */
    changes: Properties;
};
export type Events = {
    message: Message;
    /**
     * Precedes all else about a channel, also after reconnecting.
     */
    joined: {
        channel: Channel;
    };
    /**
     * No reason if the client asked to leave.
     */
    left: {
        channel: Channel;
        reason: RelayError | undefined;
    };
    peerJoined: {
        channel: Channel;
        peer: Peer;
    };
    peerRenamed: {
        channel: Channel;
        peer: Peer;
        oldName: string;
    };
    peerLeft: {
        channel: Channel;
        peer: Peer;
    };
    /**
     * It has been without a connection for a second, and keeps its seat.
     */
    peerAway: {
        channel: Channel;
        peer: Peer;
    };
    peerBack: {
        channel: Channel;
        peer: Peer;
    };
    /**
     * The master may be this client.
     */
    masterChanged: {
        channel: Channel;
        master: Peer | undefined;
    };
    /**
     * The writer gets it too.
     */
    properties: PropertiesEvent;
    lockChanged: {
        channel: Channel;
        locked: boolean;
    };
    maxPeersChanged: {
        channel: Channel;
        maxPeers: number;
    };
    /**
     * Of a "kick" or a "send".
     */
    refused: {
        request: string;
        channel: Channel | undefined;
        reason: RelayError;
    };
    /**
     * The client is taking its session to another connection. Meanwhile
     * messages and requests queue, and blasts are dropped. `resumed` follows, or `disconnected` if the session is gone.
     */
    interrupted: {
        reason: RelayError;
    };
    /**
     * The session goes on. In the missed channels, messages to this
     * client were lost, and events have brought the rosters and properties up to date.
     */
    resumed: {
        url: string;
        missed: Channel[];
    };
    /**
     * The session is lost, and the client is starting
     * anew. That many reliable messages were still queued, or not yet confirmed, and are not sent again.
     */
    disconnected: {
        reason: RelayError;
        unconfirmed: number;
    };
    /**
     * Follows `joined` or `left` for each channel that the client was in.
     */
    reconnected: {
        url: string;
    };
    /**
     * The last event.
     */
    closed: {
        reason: RelayError;
        unconfirmed: number;
    };
};
/**
 * @typedef {object} MessageInfo
 * @property {Channel | undefined} channel None if the server sent it to this client alone.
 * @property {Peer | undefined} from None if the server sent it.
 * @property {number} subchannel
 * @property {boolean} private A peer sent it to this client and not to the channel.
 * @property {boolean} blast
 */
/** @typedef {MessageInfo & Payload} Message */
/**
 * @typedef {object} PropertiesEvent
 * @property {Channel} channel
 * @property {Peer | undefined} peer Whose properties have changed, who may be this client. None for the channel's.
 * @property {Peer | undefined} by None if a backend wrote them, or if the client is catching up.
 * @property {Properties} changes Null stands for a deleted key.
 */
/**
 * @typedef {object} Events
 * @property {Message} message
 * @property {{channel: Channel}} joined Precedes all else about a channel, also after reconnecting.
 * @property {{channel: Channel, reason: RelayError | undefined}} left No reason if the client asked to leave.
 * @property {{channel: Channel, peer: Peer}} peerJoined
 * @property {{channel: Channel, peer: Peer, oldName: string}} peerRenamed
 * @property {{channel: Channel, peer: Peer}} peerLeft
 * @property {{channel: Channel, peer: Peer}} peerAway It has been without a connection for a second, and keeps its seat.
 * @property {{channel: Channel, peer: Peer}} peerBack
 * @property {{channel: Channel, master: Peer | undefined}} masterChanged The master may be this client.
 * @property {PropertiesEvent} properties The writer gets it too.
 * @property {{channel: Channel, locked: boolean}} lockChanged
 * @property {{channel: Channel, maxPeers: number}} maxPeersChanged
 * @property {{request: string, channel: Channel | undefined, reason: RelayError}} refused Of a "kick" or a "send".
 * @property {{reason: RelayError}} interrupted The client is taking its session to another connection. Meanwhile
 *   messages and requests queue, and blasts are dropped. `resumed` follows, or `disconnected` if the session is gone.
 * @property {{url: string, missed: Channel[]}} resumed The session goes on. In the missed channels, messages to this
 *   client were lost, and events have brought the rosters and properties up to date.
 * @property {{reason: RelayError, unconfirmed: number}} disconnected The session is lost, and the client is starting
 *   anew. That many reliable messages were still queued, or not yet confirmed, and are not sent again.
 * @property {{url: string}} reconnected Follows `joined` or `left` for each channel that the client was in.
 * @property {{reason: RelayError, unconfirmed: number}} closed The last event.
 */
/** @type {readonly (keyof Events)[]} Listening for any other gets a warning. */
export declare const EVENT_TYPES: readonly (keyof Events)[];
export declare class Emitter {
    #private;
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {(event: Events[Type]) => void} listener
     */
    on<Type extends keyof Events>(type: Type, listener: (event: Events[Type]) => void): () => undefined;
    /**
     * @template {keyof Events} Type
     * @param {Type} type
     * @param {Events[Type]} event
     */
    emit<Type extends keyof Events>(type: Type, event: Events[Type]): void;
}
