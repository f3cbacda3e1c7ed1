import { RelayError } from "./errors.js";
import { parseNotice, RELAY_SUBCHANNEL } from "./notice.js";
import { pack } from "./payload.js";
import { Watchdog } from "./watchdog.js";
import { decode, encode } from "./wire.js";

/** @import { Notice } from "./notice.js" */
/** @import { Incoming, Route } from "./wire.js" */

const SUBPROTOCOL = "bluewing";
/** Asks Bobbin to refuse with a Connect denial, since a browser cannot read an HTTP status. */
const REFUSAL_SUBPROTOCOL = "bobbin";
const MAX_REQUESTS = 256;
const MAX_BACKLOG_BYTES = 8 << 20;
const MAX_BLAST_BYTES = 65475;
/** A blast behind more than this would be stale on arrival. */
const MAX_BACKLOG_BEFORE_BLAST = 64 << 10;

/**
 * @typedef {object} Request
 * @property {string} type
 * @property {Uint8Array<ArrayBuffer>} frame
 * @property {number} [channel] The one to leave.
 * @property {import("./channel.js").Seat} [seat] The one to fill by joining.
 */

/**
 * @typedef {object} Handlers
 * @property {(message: Incoming, explanation?: RelayError) => void} message
 * @property {(notice: Notice) => void} notice
 * @property {(reason: RelayError) => void} end
 */

/** One WebSocket, and the requests on it, which go one at a time. */
export class Connection {
  /** @type {WebSocket} */
  #socket;
  #timeout;
  #handlers;
  #watchdog;
  /** @type {(Request & {resolve: (value: any) => void, reject: (error: Error) => void})[]} */
  #requests = [];
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #open = false;
  /** @type {RelayError | undefined} Why the next denial or leave happens. */
  #explanation;
  /** @type {RelayError | undefined} Why the relay is about to close. */
  #disconnectReason;
  /** @type {RelayError | undefined} */
  ended;

  /**
   * @param {string} url
   * @param {{WebSocket: import("./client.js").WebSocketClass, timeout: number, silenceTimeout: number}} options
   * @param {Handlers} handlers
   */
  constructor(url, options, handlers) {
    this.#timeout = options.timeout;
    this.#handlers = handlers;
    const silence = `the relay has been silent for ${options.silenceTimeout} ms`;
    this.#watchdog = new Watchdog(options.silenceTimeout, {
      // Bobbin takes this as the question "where am I?".
      sendProbe: () =>
        this.#socket.send(encode.data({}, { ...pack(new Uint8Array(), false), subchannel: RELAY_SUBCHANNEL })),
      giveUp: () => this.end(new RelayError("timeout", silence)),
    });
    this.#socket = this.#dial(url, options.WebSocket, [SUBPROTOCOL, REFUSAL_SUBPROTOCOL]);
  }

  /**
   * @param {string} url
   * @param {import("./client.js").WebSocketClass} Socket
   * @param {string[]} subprotocols
   * @returns {WebSocket}
   */
  #dial(url, Socket, subprotocols) {
    const socket = /** @type {WebSocket} */ (new Socket(url, subprotocols));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      this.#open = true;
      this.#sendRequest();
    };
    socket.onmessage = ({ data }) => this.#receive(data);
    const lost = (/** @type {string} */ text) => {
      if (this.ended || socket !== this.#socket) return;
      if (!this.#open && subprotocols.length > 1) {
        // A Bluewing server refuses any offer but its own subprotocol alone, which looks like an outage.
        this.#socket = this.#dial(url, Socket, [SUBPROTOCOL]);
        return;
      }
      const fallback = this.#open ? "the connection to the relay is lost" : `could not connect to ${url}`;
      this.end(this.#disconnectReason ?? new RelayError("disconnected", text || fallback));
    };
    socket.onclose = ({ reason }) => lost(reason);
    // Node 20 fires no close after a failure to connect.
    socket.onerror = () => lost("");
    return socket;
  }

  /** From now on, ends the connection if the relay is Bobbin and falls silent. */
  watch() {
    this.#watchdog.probe();
  }

  /** @param {RelayError} reason */
  end(reason) {
    if (this.ended) return;
    this.ended = reason;
    clearTimeout(this.#timer);
    this.#watchdog.stop();
    this.#socket.close(1000);
    for (const request of this.#requests.splice(0)) request.reject(reason);
    this.#handlers.end(reason);
  }

  /**
   * @param {Request} request
   * @returns {Promise<any>}
   */
  ask(request) {
    return new Promise((resolve, reject) => {
      if (this.ended) throw this.ended;
      if (this.#requests.length >= MAX_REQUESTS)
        throw new RelayError("backlog", `${MAX_REQUESTS} requests are waiting`);
      this.#requests.push({ ...request, resolve, reject });
      if (this.#requests.length === 1) this.#sendRequest();
    });
  }

  /**
   * Returns the request in flight if it is of this type, and concerns this channel.
   * @param {string} type
   * @param {number} [channel]
   * @returns {Request | undefined}
   */
  awaiting(type, channel) {
    const request = this.#requests.at(0);
    return request?.type === type && request.channel === channel ? request : undefined;
  }

  /**
   * @param {Request | undefined} request From `awaiting`.
   * @param {unknown} [answer] A RelayError rejects.
   */
  settle(request, answer) {
    const [first] = this.#requests;
    if (!request || request !== first) return;
    this.#requests.shift();
    if (answer instanceof RelayError) first.reject(answer);
    else first.resolve(answer);
    this.#sendRequest();
  }

  /**
   * Sends a request in place of the one in flight, ahead of those that wait. Its answer goes to the first one's caller.
   * @param {Request} request
   */
  replaceRequest(request) {
    const { resolve, reject } = this.#requests[0];
    this.#requests[0] = { ...request, resolve, reject };
    this.#sendRequest();
  }

  /** @param {Uint8Array<ArrayBuffer>} frame */
  write(frame) {
    if (this.ended) throw this.ended;
    if (this.#socket.bufferedAmount > MAX_BACKLOG_BYTES) {
      throw new RelayError("backlog", "the relay has yet to take 8 MiB of earlier messages");
    }
    this.#socket.send(frame);
    this.#watchdog.noteSent(frame.length);
  }

  /**
   * @param {Route} route
   * @param {unknown} data
   * @param {{subchannel?: number, json?: boolean, blast: boolean}} options
   */
  send(route, data, { subchannel = 0, json = false, blast }) {
    if (subchannel !== (subchannel & 0xff)) throw new RangeError(`the subchannel ${subchannel} is not from 0 to 255`);
    const { variant, bytes } = pack(data, json);
    if (blast && bytes.length > MAX_BLAST_BYTES) {
      throw new RangeError(`a blast of ${bytes.length} bytes is over the limit of ${MAX_BLAST_BYTES}`);
    }
    if (blast && this.#socket.bufferedAmount > MAX_BACKLOG_BEFORE_BLAST) return;
    this.write(encode.data(route, { variant, subchannel, bytes, blast }));
  }

  #sendRequest() {
    clearTimeout(this.#timer);
    const request = this.#requests.at(0);
    if (!request) return;
    // A late answer would be taken for the next request's, so the connection has to end.
    const text = `the relay did not answer a ${request.type} request in ${this.#timeout} ms`;
    this.#timer = setTimeout(() => this.end(new RelayError("timeout", text)), this.#timeout);
    if (this.#open) this.#socket.send(request.frame);
  }

  /** @param {unknown} data */
  #receive(data) {
    if (this.ended) return;
    this.#watchdog.noteReceived();
    let message;
    try {
      if (typeof data === "string") throw new TypeError("the relay sent a WebSocket text message");
      message = decode(new Uint8Array(/** @type {ArrayBuffer} */ (data)));
    } catch (error) {
      this.end(new RelayError("protocol_error", /** @type {Error} */ (error).message));
      return;
    }
    const notice = message.type === "data" ? parseNotice(message) : undefined;
    if (notice && notice.notice !== "address") this.#receiveNotice(notice);
    else if (!notice || !this.#watchdog.claimAnswer()) this.#receiveMessage(message);
  }

  /** @param {Incoming} message */
  #receiveMessage(message) {
    const explanation = this.#explanation;
    if (message.type === "denied" || message.type === "leave") this.#explanation = undefined;
    if (message.type === "ping") {
      this.#socket.send(encode.pong());
    } else if (message.type === "denied" && message.request === "connect") {
      // The relay cannot send a notice before this denial, so the text ends in the code.
      const [, text = message.text, code = "refused"] = /^(.*) \[([a-z_]+)\]$/s.exec(message.text) ?? [];
      this.end(new RelayError(code, text));
    } else if (message.type === "denied") {
      const reason = new RelayError(explanation?.code ?? "refused", message.text || (explanation?.message ?? ""));
      this.settle(this.awaiting(message.request, message.channel), reason);
    } else {
      this.#handlers.message(message, explanation);
    }
  }

  /** @param {Notice} notice */
  #receiveNotice(notice) {
    const reason = notice.code ? new RelayError(notice.code, notice.text ?? "") : undefined;
    if (notice.notice === "token") this.settle(this.awaiting("token"), reason);
    else if (notice.notice === "disconnect") this.#disconnectReason = reason;
    else if (notice.notice === "master" || notice.request === "kick" || notice.request === "send") {
      this.#handlers.notice(notice);
    } else this.#explanation = reason;
  }
}
