/** @import { Channel, Peer } from "./channel.js" */
/** @import { RelayError } from "./errors.js" */
/** @import { Payload } from "./payload.js" */
/** @import { Properties } from "./properties.js" */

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
export const EVENT_TYPES = [
  "message",
  "joined",
  "left",
  "peerJoined",
  "peerRenamed",
  "peerLeft",
  "peerAway",
  "peerBack",
  "masterChanged",
  "properties",
  "lockChanged",
  "maxPeersChanged",
  "refused",
  "interrupted",
  "resumed",
  "disconnected",
  "reconnected",
  "closed",
];

export class Emitter {
  /** @type {Map<keyof Events, Set<(event: any) => void>>} */
  #listeners = new Map();

  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {(event: Events[Type]) => void} listener
   */
  on(type, listener) {
    const listeners = this.#listeners.get(type) ?? new Set();
    this.#listeners.set(type, listeners.add(listener));
    return () => void listeners.delete(listener);
  }

  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {Events[Type]} event
   */
  emit(type, event) {
    for (const listener of [...(this.#listeners.get(type) ?? [])]) {
      try {
        listener(event);
      } catch (error) {
        // It is reported as uncaught, without costing the connection or the other listeners.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }
}
