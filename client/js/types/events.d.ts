/** @import { Channel, Peer } from "./channel.js" */
/** @import { RelayError } from "./errors.js" */
/** @import { Payload } from "./payload.js" */
import type { Channel, Peer } from "./channel.js";
import type { RelayError } from "./errors.js";
import type { Payload } from "./payload.js";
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
     * The master may be this client.
     */
    masterChanged: {
        channel: Channel;
        master: Peer | undefined;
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
     * The connection is lost, and the client is reconnecting.
     */
    disconnected: {
        reason: RelayError;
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
 * @typedef {object} Events
 * @property {Message} message
 * @property {{channel: Channel}} joined Precedes all else about a channel, also after reconnecting.
 * @property {{channel: Channel, reason: RelayError | undefined}} left No reason if the client asked to leave.
 * @property {{channel: Channel, peer: Peer}} peerJoined
 * @property {{channel: Channel, peer: Peer, oldName: string}} peerRenamed
 * @property {{channel: Channel, peer: Peer}} peerLeft
 * @property {{channel: Channel, master: Peer | undefined}} masterChanged The master may be this client.
 * @property {{request: string, channel: Channel | undefined, reason: RelayError}} refused Of a "kick" or a "send".
 * @property {{reason: RelayError}} disconnected The connection is lost, and the client is reconnecting.
 * @property {{url: string}} reconnected Follows `joined` or `left` for each channel that the client was in.
 * @property {{reason: RelayError}} closed The last event.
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
