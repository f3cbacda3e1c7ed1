import { asRelayError, RelayError } from "./errors.js";
import { Emitter, EVENT_TYPES } from "./events.js";
import { negotiate } from "./handshake.js";
import { askToJoin, copyOptions, joinAgain, optionsByName } from "./join.js";
import { Keep, restore } from "./keep.js";
import { listPage } from "./list.js";
import {
  CLIENT_OPTIONS,
  CREATE_OPTIONS,
  JOIN_OPTIONS,
  LIST_OPTIONS,
  MATCH_OPTIONS,
  SERVER_SEND_OPTIONS,
  settings,
} from "./options.js";
import { rejoin } from "./rejoin.js";
import { ID_TRIES, MAX_PAUSE, pause, QUICK_TRIES, resumePause, retriesConnect, retriesResume, sleep } from "./retry.js";
import { Session } from "./session.js";
import { fetchToken, presentToken } from "./token.js";
import { View } from "./view.js";
import { Warnings } from "./warnings.js";
import { encode } from "./wire.js";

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
export class Client {
  #options;
  #keep;
  #token;
  #events = new Emitter();
  #warnings = new Warnings();
  #view = new View(this.#events, this.#warnings);
  #closing = new AbortController();
  /** @type {Session | undefined} */
  #session;
  /** @type {"new" | "connecting" | "connected" | "closed"} */
  #state = "new";
  #attempts = 0;
  #connectedAt = 0;
  /** @type {Promise<void> | undefined} Resolves when the latest reconnection has ended, either way. */
  #reconnection;
  /** How many sessions were given up for their id since all channels were last back. */
  #idChanges = 0;

  /**
   * @param {string | string[]} urls A ws:// or wss:// URL, or several to try in turn.
   * @param {Options} [options]
   */
  constructor(urls, options = {}) {
    this.#warnings.checkOptions("client option", options, CLIENT_OPTIONS);
    this.#options = settings(urls, options);
    this.#view.name = options.name ?? "";
    this.#keep = options.keep && new Keep(options.keep, { urls: this.#options.urls, name: this.name }, this.#warnings);
    this.#token = options.token;
  }

  /** The id by which peers know this client. It changes when the client starts anew. */
  get id() {
    return this.#view.id;
  }

  /** The name as the relay accepted it. */
  get name() {
    return this.#view.name;
  }

  /** The relay's greeting. */
  get welcome() {
    return this.#view.welcome;
  }

  /** The URL in use, or last tried. */
  get url() {
    return this.#session?.url || this.#options.urls[0];
  }

  /** Whether the client has a session, which may be interrupted. */
  get connected() {
    return this.#state === "connected";
  }

  /** True from the event `interrupted` until `resumed`, or until the session is lost. */
  get interrupted() {
    return this.connected && this.#session?.resumption.interruptedAt !== undefined;
  }

  /** The channels that the client is in, in the order joined. */
  get channels() {
    return this.#view.closed ? [] : [...this.#view.seats].map((seat) => seat.channel);
  }

  /**
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {(event: Events[Type]) => void} listener
   * @returns {() => void} A function that removes the listener.
   */
  on(type, listener) {
    this.#warnings.checkName("event", type, EVENT_TYPES);
    return this.#events.on(type, listener);
  }

  /** Tries each URL once. If that fails, it may be called again. With `keep`, `channels` then has the restored ones. */
  async connect() {
    if (this.#state !== "new") throw new Error(`the client is already ${this.#state}`);
    this.#state = "connecting";
    try {
      const kept = this.#keep?.load();
      if (!kept || !(await this.#restore(kept))) await this.#connectFirst();
    } catch (error) {
      if (!this.#closing.signal.aborted) this.#state = "new";
      throw error;
    }
    if (this.#options.resume && !this.#keep) {
      // The relay would hold a closed tab's seats. A page that the browser brings back starts anew.
      const leave = () => this.#session?.abandon(new RelayError("disconnected", "the page was hidden"));
      globalThis.addEventListener?.("pagehide", leave, { signal: this.#closing.signal });
    }
  }

  /** Sends what is queued, says goodbye, and ends the client. An interrupted session gets a few seconds for that. */
  close() {
    const session = this.#session;
    const unconfirmed = session && !session.live && !session.ended ? session.outbox.unconfirmed : 0;
    this.#finish(new RelayError("closed", "the client is closed"), unconfirmed);
  }

  /** @param {string} name */
  async setName(name) {
    await this.#current().ask({ type: "name", frame: encode.name(name) });
  }

  /**
   * Presents a token. It is presented again on reconnecting, unless the options have a function for that.
   * @param {string} token
   */
  async setToken(token) {
    await presentToken(this.#current(), token);
    if (typeof this.#token !== "function") this.#token = token;
  }

  /**
   * Enters a channel, and creates it if need be. For one that `keep` has restored, it resolves with that.
   * @param {string} name
   * @param {JoinOptions} [options]
   * @returns {Promise<Channel>}
   */
  async join(name, options = {}) {
    this.#warnings.checkOptions("join option", options, JOIN_OPTIONS);
    const restored = this.#restoredSeats().find((seat) => seat.isNamed(name));
    return restored?.channel ?? this.#enter({ request: "join", name, ...copyOptions(options) });
  }

  /**
   * Enters a new channel, whose name is the prefix and a code of six characters that the relay picks.
   * @param {CreateOptions} [options]
   * @returns {Promise<Channel>}
   */
  async create(options = {}) {
    this.#warnings.checkOptions("create option", options, CREATE_OPTIONS);
    const prefix = options.prefix || undefined;
    return this.#enter({ request: "create", prefix, ...copyOptions({ ...options, existing: false }) });
  }

  /**
   * Enters the fullest channel of the pool that is neither full nor locked, or a new one named POOL-CODE.
   * If `keep` has restored a match in that pool, the first call resolves with that.
   * @param {string} pool
   * @param {ChannelOptions} [options]
   * @returns {Promise<Channel>}
   */
  async match(pool, options = {}) {
    this.#warnings.checkOptions("match option", options, MATCH_OPTIONS);
    if (typeof pool !== "string") throw new TypeError("a match needs the name of a pool");
    const restored = this.#restoredSeats().find((seat) => seat.pool === pool);
    if (!restored) return this.#enter({ request: "match", pool, ...copyOptions({ ...options, existing: false }) });
    restored.restored = false;
    return restored.channel;
  }

  /**
   * The channels that are not hidden. Bobbin's list ends at 10,000.
   * @overload
   * @returns {Promise<{name: string, peers: number}[]>}
   */
  /**
   * A page of the channels that are not hidden, in the order of their names.
   * @overload
   * @param {ListOptions} options
   * @returns {Promise<Page>}
   */
  /**
   * @param {ListOptions} [options]
   * @returns {Promise<unknown>}
   */
  async list(options) {
    if (options === undefined) return this.#current().ask({ type: "list", frame: encode.list() });
    this.#warnings.checkOptions("list option", options, LIST_OPTIONS);
    return listPage(this.#current(), options);
  }

  /**
   * The cluster's time, in milliseconds since 1970. It never runs backwards. The first result is late by the
   * relay's delay, which the client then measures in the background for as long as the game calls this.
   */
  now() {
    const { clock } = this.#view;
    const session = this.#session;
    if (session?.greeted && session.live && session.connection) clock.refresh(session.connection);
    const time = clock.read();
    if (time !== undefined) return time;
    this.#current();
    throw new RelayError("unsupported", "the relay has not told its time");
  }

  /**
   * Sends a reliable message to the game's backend. It arrives at most once, and may be lost with a
   * connection. Subchannel 255 is the relay's own.
   * @param {unknown} data
   * @param {Omit<SendOptions, "to">} [options]
   */
  sendToServer(data, options = {}) {
    this.#warnings.checkOptions("sendToServer option", options, SERVER_SEND_OPTIONS);
    this.#current().send({}, data, { ...options, blast: false });
  }

  /**
   * Like `sendToServer`, for a message that may be lost.
   * @param {unknown} data
   * @param {Omit<SendOptions, "to">} [options]
   */
  blastToServer(data, options = {}) {
    this.#warnings.checkOptions("sendToServer option", options, SERVER_SEND_OPTIONS);
    if (this.#state !== "connecting") this.#current().send({}, data, { ...options, blast: true });
  }

  #current() {
    this.#closing.signal.throwIfAborted();
    if (!this.connected || !this.#session) throw new RelayError("disconnected", "the client is not connected");
    return this.#session;
  }

  /** The channels that `keep` has restored, and that the game is not leaving. */
  #restoredSeats() {
    const { seats, requests } = this.#current();
    return seats.filter((seat) => seat.restored && requests.leavesOf(seat).length === 0);
  }

  /**
   * In a very large cluster a member may have this client's id. A client that is in no channel then gets another.
   * @param {JoinFields} fields
   */
  async #enter(fields) {
    const seat = this.#view.newSeat(fields.name ?? "", optionsByName(fields));
    seat.pool = fields.pool;
    for (let tries = 0; ; tries++) {
      const session = this.#current();
      try {
        return await this.#join(session, seat, fields);
      } catch (error) {
        const reason = asRelayError(error);
        const mayStartAnew = this.#options.reconnectFor > 0 && this.#view.seats.size === 0 && tries < ID_TRIES;
        if (reason.code !== "id_taken" || !mayStartAnew) throw error;
        session.abandon(reason);
        await this.#reconnection;
      }
    }
  }

  /**
   * If the token has expired, gets a new one and tries once more.
   * @param {Session} session
   * @param {Seat} seat
   * @param {JoinFields} fields
   * @returns {Promise<Channel>}
   */
  async #join(session, seat, fields) {
    try {
      return await askToJoin(session, seat, fields);
    } catch (error) {
      if (asRelayError(error).code !== "token_expired" || typeof this.#token !== "function") throw error;
      await presentToken(session, await fetchToken(this.#token, this.#options.timeout));
      return askToJoin(session, seat, fields);
    }
  }

  /** @param {(failure?: RelayError) => void} [onOutcome] Is called when the session has resumed or ended. */
  #newSession(onOutcome) {
    /** @type {Session} */
    const session = new Session(this.#options, this.#view, {
      changed: () => session.established && !session.ended && this.#keep?.save(session),
      resumed: (seats) => {
        if (this.#state === "connecting") this.#establish(session);
        onOutcome?.();
        this.#view.emit("resumed", { url: session.url, missed: seats.map((seat) => seat.channel) });
      },
      end: (reason) => {
        this.#lost(session, reason);
        onOutcome?.(reason);
      },
    });
    this.#session = session;
    return session;
  }

  /** @param {Session} session */
  #establish(session) {
    session.established = true;
    session.changed();
    this.#state = "connected";
    this.#connectedAt = performance.now();
  }

  /**
   * Returns false if the client should connect anew.
   * @param {import("./keep.js").KeptSession} kept
   */
  async #restore(kept) {
    const { name } = this;
    /** @type {RelayError | undefined} */
    const failure = await new Promise((resolve) => restore(this.#newSession(resolve), kept));
    if (!failure) return true;
    this.#view.name = name;
    for (const seat of this.#view.seats) this.#view.giveUp(seat, failure);
    if (!retriesResume(failure.code)) this.#keep?.clear();
    if (!retriesConnect(failure.code)) throw failure;
    return false;
  }

  /** Tries again after draining: such a node sends resumable clients on to the others. */
  async #connectFirst() {
    for (let failures = 0; ; failures++) {
      try {
        return await this.#connectToAny();
      } catch (error) {
        const { code } = asRelayError(error);
        if (code !== "draining" || !this.#options.resume || failures === QUICK_TRIES) throw error;
        await sleep(resumePause(code, failures, Math.random()), this.#closing.signal);
      }
    }
  }

  async #connectToAny() {
    /** @type {unknown} */
    let failure;
    for (const url of this.#options.urls) {
      try {
        return await this.#attempt(url);
      } catch (error) {
        const { code } = asRelayError(error);
        // One relay's refusal says more than another's outage.
        const isOutage = code === "disconnected" || code === "timeout";
        if (!failure || !isOutage) failure = error;
        if (!retriesConnect(code)) break;
      }
    }
    throw failure;
  }

  /** @param {string} url */
  async #attempt(url) {
    const token =
      typeof this.#token === "function" ? await fetchToken(this.#token, this.#options.timeout) : this.#token;
    const newSession = () => {
      this.#closing.signal.throwIfAborted();
      return this.#newSession();
    };
    const session = await negotiate(newSession, url, token);
    if (session.ended) throw session.ended;
    this.#establish(session);
    return session;
  }

  /**
   * @param {Session} session
   * @param {RelayError} reason
   */
  #lost(session, reason) {
    this.#view.disconnect();
    if (!this.connected) return;
    const { unconfirmed } = session.outbox;
    if (this.#options.reconnectFor === 0 || !retriesConnect(reason.code)) return this.#finish(reason, unconfirmed);
    this.#state = "connecting";
    this.#keep?.clear();
    // A short-lived connection counts as a failed attempt, so that the pauses keep growing.
    if (performance.now() - this.#connectedAt > MAX_PAUSE) this.#attempts = 0;
    this.#view.emit("disconnected", { reason, unconfirmed });
    this.#reconnection = this.#reconnect(session.resumption.interruptedAt ?? performance.now()).then(
      (next) => this.#rejoin(next),
      (error) => this.#finish(asRelayError(error), 0),
    );
  }

  /** @param {number} lostAt */
  async #reconnect(lostAt) {
    const { urls, reconnectFor } = this.#options;
    for (let index = urls.indexOf(this.url) + 1; ; index++) {
      const round = Math.floor(this.#attempts / urls.length);
      this.#attempts++;
      await sleep(pause(round, Math.random()), this.#closing.signal);
      this.#closing.signal.throwIfAborted();
      try {
        return await this.#attempt(urls[index % urls.length]);
      } catch (error) {
        if (!retriesConnect(asRelayError(error).code) || performance.now() >= lostAt + reconnectFor) throw error;
      }
    }
  }

  /** @param {Session} session */
  async #rejoin(session) {
    let idRefusals = 0;
    const join = (/** @type {Seat} */ seat) =>
      joinAgain(seat, (fields) => this.#join(session, seat, fields)).catch((error) => {
        if (asRelayError(error).code === "id_taken") idRefusals++;
        if (idRefusals === ID_TRIES && this.#idChanges < ID_TRIES && !session.ended) {
          this.#idChanges++;
          session.abandon(error);
        }
        throw error;
      });
    await rejoin(session, join, this.#closing.signal);
    if (session.ended) return;
    this.#idChanges = 0;
    this.#view.emit("reconnected", { url: this.url });
  }

  /**
   * @param {RelayError} reason
   * @param {number} unconfirmed
   */
  #finish(reason, unconfirmed) {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#view.closed = true;
    this.#closing.abort(reason);
    this.#keep?.release();
    this.#session?.close(reason);
    this.#events.emit("closed", { reason, unconfirmed });
  }
}
