import { Seat } from "./channel.js";
import { Connection } from "./connection.js";
import { RelayError } from "./errors.js";
import { Emitter } from "./events.js";
import { RELAY_SUBCHANNEL } from "./notice.js";
import { isFinal, LONGEST_PAUSE, mayPass, pause, REJOIN_PATIENCE, sleep } from "./retry.js";
import { View } from "./view.js";
import { encode, utf8 } from "./wire.js";

/** @import { Channel, SendOptions } from "./channel.js" */
/** @import { Events } from "./events.js" */

/** Tells Bobbin that this client takes object messages and notices. */
const IMPLEMENTATION = "Bobbin JS";
/** Timers fire at once for any longer delay. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** @typedef {new (url: string, protocol: string) => unknown} WebSocketClass */

/**
 * @typedef {object} Options
 * @property {string} [name] Asked for on connecting. A client needs one to join channels.
 * @property {string | (() => string | Promise<string>)} [token] A function is asked anew for each connection.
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
  #view = new View(this.#events);
  #closing = new AbortController();
  /** @type {Connection | undefined} */
  #connection;
  /** @type {"new" | "connecting" | "connected" | "closed"} */
  #state = "new";
  #turn = 0;
  #attempts = 0;
  #connectedAt = 0;

  /**
   * @param {string | string[]} urls A ws:// or wss:// URL, or several to try in turn.
   * @param {Options} [options]
   */
  constructor(
    urls,
    {
      name = "",
      token,
      reconnectFor = 60000,
      timeout = 10000,
      silenceTimeout = 30000,
      WebSocket = globalThis.WebSocket,
    } = {},
  ) {
    this.#urls = [urls].flat();
    if (this.#urls.length === 0) throw new TypeError("a client needs a URL");
    for (const url of this.#urls) {
      if (!/^wss?:\/\//i.test(url) || new URL(url).hash) throw new TypeError(`${url} is not a ws:// or wss:// URL`);
    }
    if (!(timeout > 0 && silenceTimeout > 0 && reconnectFor >= 0))
      throw new RangeError("timeout and silenceTimeout must be above 0, and reconnectFor at least 0");
    if (!WebSocket) {
      throw new TypeError(
        'there is no global WebSocket: use Node 22 or later, run node --experimental-websocket, or pass the "ws" package as {WebSocket}',
      );
    }
    this.#options = {
      reconnectFor,
      timeout: Math.min(timeout, LONGEST_TIMER),
      silenceTimeout: Math.min(silenceTimeout, LONGEST_TIMER),
      WebSocket,
    };
    this.#view.name = name;
    this.#token = token;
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
    return this.#urls[this.#turn];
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
    return this.#events.on(type, listener);
  }

  /** Tries each URL once. If that fails, it may be called again. */
  async connect() {
    if (this.#state !== "new") throw new Error(`the client is already ${this.#state}`);
    this.#state = "connecting";
    for (this.#turn = 0; ; this.#turn++) {
      try {
        await this.#attempt();
        return;
      } catch (error) {
        if (this.#turn + 1 < this.#urls.length && !isFinal(asRelayError(error).code)) continue;
        if (!this.#closing.signal.aborted) this.#state = "new";
        throw error;
      }
    }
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
    return takeSeat(this.#current(), new Seat(name, flags));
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
    this.#current().send({}, data, { ...options, blast: false });
  }

  /**
   * Like `sendToServer`, for a message that may be lost.
   * @param {unknown} data
   * @param {Omit<SendOptions, "to">} [options]
   */
  blastToServer(data, options = {}) {
    if (this.#state !== "connecting") this.#current().send({}, data, { ...options, blast: true });
  }

  #current() {
    this.#closing.signal.throwIfAborted();
    if (!this.connected || !this.#connection) throw new RelayError("disconnected", "the client is not connected");
    return this.#connection;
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
    if (this.#options.reconnectFor === 0 || isFinal(reason.code)) return this.#finish(reason);
    this.#state = "connecting";
    // Otherwise a relay that keeps dropping the client gets ever longer pauses.
    if (performance.now() - this.#connectedAt > LONGEST_PAUSE) this.#attempts = 0;
    this.#events.emit("disconnected", { reason });
    this.#reconnect().then(
      (connection) => this.#rejoin(connection),
      (error) => this.#finish(asRelayError(error)),
    );
  }

  async #reconnect() {
    const deadline = performance.now() + this.#options.reconnectFor;
    for (;;) {
      await sleep(pause(Math.floor(this.#attempts++ / this.#urls.length), Math.random()), this.#closing.signal);
      this.#closing.signal.throwIfAborted();
      this.#turn = (this.#turn + 1) % this.#urls.length;
      try {
        return await this.#attempt();
      } catch (error) {
        if (isFinal(asRelayError(error).code) || performance.now() >= deadline) throw error;
      }
    }
  }

  /** @param {Connection} connection */
  async #rejoin(connection) {
    const deadline = performance.now() + Math.min(REJOIN_PATIENCE, this.#options.reconnectFor);
    const waiting = () => [...this.#view.seats].filter((seat) => !seat.connection);
    for (let round = 0; !connection.ended && waiting().length > 0; round++) {
      if (round > 0) await sleep(Math.min(pause(round, Math.random()), 1000), this.#closing.signal);
      for (const seat of waiting()) {
        await takeSeat(connection, seat).catch((/** @type {RelayError} */ reason) => {
          if (connection.ended || seat.connection || (mayPass(reason.code) && performance.now() < deadline)) return;
          this.#view.forget(seat);
          this.#events.emit("left", { channel: seat.channel, reason });
        });
      }
    }
    if (!connection.ended) this.#events.emit("reconnected", { url: this.url });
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

/**
 * @param {() => string | Promise<string>} ask
 * @param {number} timeout
 * @returns {Promise<string>}
 */
function fetchToken(ask, timeout) {
  const token = Promise.resolve(ask());
  return new Promise((resolve, reject) => {
    const late = new RelayError("timeout", `the token function did not answer in ${timeout} ms`);
    const timer = setTimeout(() => reject(late), timeout);
    token.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * @param {Connection} connection
 * @param {string} token
 */
function presentToken(connection, token) {
  const frame = encode.data({}, { variant: 0, subchannel: RELAY_SUBCHANNEL, bytes: utf8(token) });
  return connection.ask({ type: "token", frame });
}

/**
 * @param {Connection} connection
 * @param {Seat} seat
 */
function takeSeat(connection, seat) {
  return connection.ask({ type: "join", frame: encode.join(seat.name, seat.flags), seat });
}

/** @param {unknown} error */
function asRelayError(error) {
  return error instanceof RelayError ? error : new RelayError("disconnected", String(error), { cause: error });
}
