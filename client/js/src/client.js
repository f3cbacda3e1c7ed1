import { Connection } from "./connection.js";
import { asRelayError, RelayError } from "./errors.js";
import { Emitter, EVENT_TYPES } from "./events.js";
import { CLIENT_OPTIONS, connectionOptions, JOIN_OPTIONS, parseURLs, SERVER_SEND_OPTIONS } from "./options.js";
import { MAX_PAUSE, pause, rejoinFor, rejoinPause, retriesConnect, retriesJoin, sleep } from "./retry.js";
import { fetchToken, presentToken } from "./token.js";
import { View } from "./view.js";
import { Warnings } from "./warnings.js";
import { encode } from "./wire.js";

/** @import { Channel, Seat, SendOptions } from "./channel.js" */
/** @import { Events } from "./events.js" */

/** Tells Bobbin that this client takes object messages and notices. */
const IMPLEMENTATION = "Bobbin JS";

/** @typedef {new (url: string, protocols: any) => unknown} WebSocketClass */

/**
 * @typedef {object} Options
 * @property {string} [name] Asked for on connecting. A client needs one to join channels.
 * @property {string | (() => string | Promise<string>)} [token] A function is asked anew for each connection,
 *   and when a join finds the token expired.
 * @property {number} [reconnectFor] Milliseconds to keep trying after the connection is lost: 60000, or 0 for never.
 * @property {number} [timeout] Milliseconds to wait for each answer before giving the connection up: 10000.
 * @property {number} [silenceTimeout] Milliseconds for which Bobbin may send nothing, though asked to: 30000.
 * @property {WebSocketClass} [WebSocket] For Node 20, which has none built in.
 */

/** One player's connection to a relay. Add listeners first, and then connect. */
export class Client {
  #urls;
  #options;
  #token;
  #events = new Emitter();
  #warnings = new Warnings();
  #view = new View(this.#events, this.#warnings);
  #closing = new AbortController();
  /** @type {Connection | undefined} */
  #connection;
  /** @type {"new" | "connecting" | "connected" | "closed"} */
  #state = "new";
  #urlIndex = 0;
  #attempts = 0;
  #connectedAt = 0;

  /**
   * @param {string | string[]} urls A ws:// or wss:// URL, or several to try in turn.
   * @param {Options} [options]
   */
  constructor(urls, options = {}) {
    this.#warnings.checkOptions("client option", options, CLIENT_OPTIONS);
    this.#urls = parseURLs(urls);
    this.#options = connectionOptions(options);
    this.#view.name = options.name ?? "";
    this.#token = options.token;
  }

  /** The id by which peers know this client. It changes on reconnecting. */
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
    return this.#urls[this.#urlIndex];
  }

  get connected() {
    return this.#state === "connected";
  }

  /** The channels that the client is in, in the order joined. */
  get channels() {
    return [...this.#view.seats].map((seat) => seat.channel);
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

  /** Tries each URL once. If that fails, it may be called again. */
  async connect() {
    if (this.#state !== "new") throw new Error(`the client is already ${this.#state}`);
    this.#state = "connecting";
    /** @type {unknown} */
    let failure;
    for (const index of this.#urls.keys()) {
      this.#urlIndex = index;
      try {
        await this.#attempt();
        return;
      } catch (error) {
        const { code } = asRelayError(error);
        // One relay's refusal says more than another's outage.
        const isOutage = code === "disconnected" || code === "timeout";
        if (!failure || !isOutage) failure = error;
        if (!retriesConnect(code)) break;
      }
    }
    if (!this.#closing.signal.aborted) this.#state = "new";
    throw failure;
  }

  /** Sends what is queued, and ends the client. */
  close() {
    this.#finish(new RelayError("closed", "the client is closed"));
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
   * Enters a channel, and creates it if need be.
   * @param {string} name
   * @param {{hidden?: boolean, autoClose?: boolean}} [flags] They count only if the channel is new.
   * @returns {Promise<Channel>}
   */
  async join(name, flags = {}) {
    this.#warnings.checkOptions("join option", flags, JOIN_OPTIONS);
    return this.#join(this.#current(), this.#view.newSeat(name, flags));
  }

  /** @returns {Promise<{name: string, peers: number}[]>} The channels that are not hidden. */
  async list() {
    return this.#current().ask({ type: "list", frame: encode.list() });
  }

  /**
   * Sends a reliable message to the game's backend. Subchannel 255 is the relay's own.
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
    if (!this.connected || !this.#connection) throw new RelayError("disconnected", "the client is not connected");
    return this.#connection;
  }

  /**
   * If the token has expired, gets a new one and tries once more.
   * @param {Connection} connection
   * @param {Seat} seat
   * @returns {Promise<Channel>}
   */
  async #join(connection, seat) {
    const request = { type: "join", frame: encode.join(seat.name, seat.flags), seat };
    try {
      return await connection.ask(request);
    } catch (error) {
      if (asRelayError(error).code !== "token_expired" || typeof this.#token !== "function") throw error;
      await presentToken(connection, await fetchToken(this.#token, this.#options.timeout));
      return connection.ask(request);
    }
  }

  async #attempt() {
    const token =
      typeof this.#token === "function" ? await fetchToken(this.#token, this.#options.timeout) : this.#token;
    this.#closing.signal.throwIfAborted();
    /** @type {Connection} */
    const connection = new Connection(this.url, this.#options, {
      message: (message, explanation) => this.#view.apply(connection, message, explanation),
      notice: (notice) => this.#view.applyNotice(notice),
      end: (reason) => this.#lost(reason),
    });
    this.#connection = connection;
    try {
      // The token goes first, so that a backend which approves connections sees it.
      if (token) await presentToken(connection, token);
      await connection.ask({ type: "connect", frame: encode.connect() });
      connection.write(encode.implementation(IMPLEMENTATION));
      connection.watch();
      if (this.name) await connection.ask({ type: "name", frame: encode.name(this.name) });
    } catch (error) {
      connection.end(asRelayError(error));
    }
    if (connection.ended) throw connection.ended;
    this.#state = "connected";
    this.#connectedAt = performance.now();
    return connection;
  }

  /** @param {RelayError} reason */
  #lost(reason) {
    this.#view.disconnect();
    if (!this.connected) return;
    if (this.#options.reconnectFor === 0 || !retriesConnect(reason.code)) return this.#finish(reason);
    this.#state = "connecting";
    // A short-lived connection counts as a failed attempt, so that the pauses keep growing.
    if (performance.now() - this.#connectedAt > MAX_PAUSE) this.#attempts = 0;
    this.#events.emit("disconnected", { reason });
    this.#reconnect().then(
      (connection) => this.#rejoin(connection),
      (error) => this.#finish(asRelayError(error)),
    );
  }

  async #reconnect() {
    const deadline = performance.now() + this.#options.reconnectFor;
    for (;;) {
      const round = Math.floor(this.#attempts / this.#urls.length);
      this.#attempts++;
      await sleep(pause(round, Math.random()), this.#closing.signal);
      this.#closing.signal.throwIfAborted();
      this.#urlIndex = (this.#urlIndex + 1) % this.#urls.length;
      try {
        return await this.#attempt();
      } catch (error) {
        if (!retriesConnect(asRelayError(error).code) || performance.now() >= deadline) throw error;
      }
    }
  }

  /** @param {Connection} connection */
  async #rejoin(connection) {
    const deadline = performance.now() + rejoinFor(this.#options.reconnectFor);
    const { seats } = this.#view;
    for (let round = 0; !connection.ended; round++) {
      for (const seat of [...seats]) await this.#rejoinSeat(connection, seat, deadline);
      if (![...seats].some((seat) => seat.awaitsRejoin)) break;
      await sleep(rejoinPause(round, Math.random()), this.#closing.signal);
    }
    if (!connection.ended) this.#events.emit("reconnected", { url: this.url });
  }

  /**
   * Tries once, and gives the channel up if another try is pointless or too late.
   * @param {Connection} connection
   * @param {Seat} seat
   * @param {number} deadline
   */
  async #rejoinSeat(connection, seat, deadline) {
    if (!seat.awaitsRejoin) return;
    try {
      await this.#join(connection, seat);
    } catch (error) {
      if (connection.ended || !seat.awaitsRejoin) return;
      const reason = asRelayError(error);
      if (retriesJoin(reason.code) && performance.now() < deadline) return;
      this.#view.giveUp(seat, reason);
    }
  }

  /** @param {RelayError} reason */
  #finish(reason) {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#closing.abort(reason);
    this.#connection?.end(reason);
    for (const seat of this.#view.seats) this.#view.forget(seat);
    this.#events.emit("closed", { reason });
  }
}
