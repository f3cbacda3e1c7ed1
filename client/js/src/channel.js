import { RelayError } from "./errors.js";
import { SEND_OPTIONS } from "./options.js";
import { Position } from "./positions.js";
import { encode } from "./wire.js";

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
export class Seat {
  /** @type {import("./session.js").Session | undefined} None unless the client is seated. */
  session;
  /** It differs from one connection to the next. */
  id = 0;
  position = new Position();
  /** Whether an earlier load of the page joined it. */
  restored = false;
  /** Whether the game has had `joined` for it. */
  announced = false;
  master = false;
  left = false;
  /** @type {Map<number, Peer>} */
  peers = new Map();
  channel = new Channel(this);

  /**
   * @param {string} name
   * @param {{hidden?: boolean, autoClose?: boolean}} flags
   * @param {import("./view.js").View} view
   */
  constructor(name, flags, view) {
    this.name = name;
    this.flags = flags;
    this.view = view;
  }

  get awaitsRejoin() {
    return !this.session && !this.left && !this.view.closed;
  }

  /** @param {string} name */
  isNamed(name) {
    return this.name.toLowerCase() === name.toLowerCase();
  }

  unseat() {
    this.session = undefined;
    this.position = new Position();
    this.restored = false;
    this.master = false;
    this.peers = new Map();
  }
}

/** A channel that the client has joined. It stays the same object across reconnections. */
export class Channel {
  #seat;

  /** @param {Seat} seat */
  constructor(seat) {
    this.#seat = seat;
  }

  /** The name as the channel's creator spelled it. */
  get name() {
    return this.#seat.name;
  }

  /** False while the client is starting anew, and once it has left. */
  get joined() {
    return this.#seat.session !== undefined && !this.#seat.view.closed;
  }

  /** Whether this client is the channel's master. */
  get master() {
    return this.#seat.master;
  }

  /** The other members, in the order they joined. */
  get peers() {
    return [...this.#seat.peers.values()];
  }

  /**
   * Sends a reliable message: a string as text, a 32-bit integer as a number, an ArrayBuffer or a
   * view of one as binary, and anything else as JSON. Throws a TypeError for a value that JSON cannot
   * hold, and a RelayError if the message cannot be queued. An interrupted session queues too.
   * @param {unknown} data
   * @param {SendOptions} [options]
   */
  send(data, options = {}) {
    this.#seat.view.warnings.checkOptions("send option", options, SEND_OPTIONS);
    this.#session().send(this.#route(options), data, { ...options, blast: false });
  }

  /**
   * Like `send`, for a message that may be lost, as it is while the client has no connection.
   * @param {unknown} data
   * @param {SendOptions} [options]
   */
  blast(data, options = {}) {
    this.#seat.view.warnings.checkOptions("send option", options, SEND_OPTIONS);
    if (!this.#seat.awaitsRejoin) this.#session().send(this.#route(options), data, { ...options, blast: true });
  }

  /**
   * Asks to remove a member, as only the master may. The answer is an event: `peerLeft` or `refused`.
   * @param {Peer | number} peer
   */
  kick(peer) {
    const seat = this.#seat;
    const id = idOf(peer);
    this.#session().enqueue({ kind: "kick", frame: encode.kick(seat.id, id), seat, peer: id });
  }

  /**
   * Leaves the channel, after all that was sent to it, so it waits for an interrupted session. It
   * also succeeds if the session is lost, before or meanwhile: the client then stays out, and
   * messages that were in flight may be lost.
   */
  async leave() {
    const seat = this.#seat;
    try {
      const session = this.#session();
      const answer = session.ask({ type: "leave", frame: encode.leave(seat.id), seat });
      session.changed(); // A reloaded page stays out too.
      await answer;
    } catch (error) {
      if (!seat.awaitsRejoin) throw error;
      seat.view.giveUp(seat, undefined);
    }
  }

  #session() {
    const { session, left, name, view } = this.#seat;
    if (left || view.closed) throw new RelayError("left", `no longer in the channel ${name}`);
    if (!session) throw new RelayError("disconnected", "the client is reconnecting");
    return session;
  }

  /** @param {SendOptions} options */
  #route(options) {
    // A lookup that found nobody must not turn a private message into a public one.
    return { seat: this.#seat, peer: "to" in options ? idOf(options.to) : undefined };
  }
}

/** @param {Peer | number | undefined} peer */
function idOf(peer) {
  const id = typeof peer === "number" ? peer : peer?.id;
  if (id === undefined || id !== (id & 0xffff))
    throw new TypeError(`${String(peer)} is neither a peer nor a peer's id`);
  return id;
}
