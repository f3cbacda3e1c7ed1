import { RelayError } from "./errors.js";
import { SEND_OPTIONS, WRITE_OPTIONS } from "./options.js";
import { Position } from "./positions.js";
import { copyValues, isEmpty } from "./properties.js";
import { NO_STATE } from "./state.js";
import { encode } from "./wire.js";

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
  /** @type {Map<number, Peer>} Those of a lost session, until the channel is joined again. */
  formerPeers = new Map();
  /** It outlives a session, so that a rejoin can bring the player's properties and tell the differences. */
  state = NO_STATE;
  /** @type {string | undefined} The one in which `match` found the channel. */
  pool;
  channel = new Channel(this);

  /**
   * @param {string} name
   * @param {import("./join.js").JoinOptions} options For joining it again by name.
   * @param {import("./view.js").View} view
   */
  constructor(name, options, view) {
    this.name = name;
    this.options = options;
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
    if (this.session) this.formerPeers = this.peers;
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

  /** The channel's properties. Each change makes a new object. */
  get properties() {
    return this.#seat.state.properties;
  }

  /** This client's own properties in the channel. */
  get mine() {
    return this.#seat.state.mine;
  }

  /** Whether the channel refuses further joins. */
  get locked() {
    return this.#seat.state.locked;
  }

  /** The most members that the channel takes, or 0 if there is no limit. */
  get maxPeers() {
    return this.#seat.state.maxPeers;
  }

  /**
   * Writes the channel's properties, all or none. Like `setMine`, `lock`, `unlock` and `makeMaster`, it keeps
   * its place among the client's messages and takes effect once, even if the session resumes meanwhile.
   * When it resolves, the channel shows the change.
   * @param {Properties} changes Null or undefined deletes a key.
   * @param {WriteOptions} [options]
   */
  async set(changes, options = {}) {
    await this.#write("set", changes, options);
  }

  /**
   * Like `set`, for this client's own properties. They go when it leaves.
   * @param {Properties} changes
   * @param {WriteOptions} [options]
   */
  async setMine(changes, options = {}) {
    await this.#write("set-mine", changes, options);
  }

  /** Makes the channel refuse further joins, and keeps it out of quick matches. Only the master may. */
  async lock() {
    await this.#command({ request: "lock" });
  }

  /** Undoes `lock`. */
  async unlock() {
    await this.#command({ request: "unlock" });
  }

  /**
   * Hands the master's role to a member. Only the master may.
   * @param {Peer | number} peer
   */
  async makeMaster(peer) {
    await this.#command({ request: "make-master", peer: idOf(peer) });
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

  /**
   * @param {string} request
   * @param {Properties} changes
   * @param {WriteOptions} options
   */
  #write(request, changes, options) {
    this.#seat.view.warnings.checkOptions("write option", options, WRITE_OPTIONS);
    const expect = copyValues("expect", options.expect ?? {});
    return this.#command({
      request,
      changes: copyValues("changes", changes),
      expect: isEmpty(expect) ? undefined : expect,
    });
  }

  /** @param {import("./commands.js").Fields} fields */
  #command(fields) {
    return this.#session().commands.run(this.#seat, fields);
  }

  /** @param {SendOptions} options */
  #route(options) {
    const seat = this.#seat;
    // A lookup that found nobody must not turn a private message into a public one.
    if (!("to" in options)) return { seat };
    const { to } = options;
    if (Array.isArray(to)) return { seat, to: [...new Set(Array.from(to, idOf))] };
    return { seat, to: idOf(/** @type {Peer | number | undefined} */ (to)) };
  }
}

/** @param {Peer | number | undefined} peer */
function idOf(peer) {
  const id = typeof peer === "number" ? peer : peer?.id;
  if (id === undefined || id !== (id & 0xffff))
    throw new TypeError(`${String(peer)} is neither a peer nor a peer's id`);
  return id;
}
