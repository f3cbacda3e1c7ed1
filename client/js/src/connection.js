import { RelayError } from "./errors.js";
import { parseNotice, RELAY_SUBCHANNEL } from "./notice.js";
import { pack } from "./payload.js";
import { Watchdog } from "./watchdog.js";
import { decode, encode } from "./wire.js";

/** @import { Notice } from "./notice.js" */
/** @import { Frame, Incoming } from "./wire.js" */

const SUBPROTOCOL = "bluewing";
/** Asks Bobbin to refuse with a Connect denial, since a browser cannot read an HTTP status. */
const REFUSAL_SUBPROTOCOL = "bobbin";
const MAX_HELD_BYTES = 8 << 20;

/**
 * @typedef {object} Handlers
 * @property {(message: Incoming, notice: Notice | undefined) => void} message
 * @property {(reason: RelayError) => void} end
 * @property {() => import("./watchdog.js").Pace} pace
 */

/** One WebSocket to the relay. */
export class Connection {
  /** @type {WebSocket} */
  #socket;
  #handlers;
  /** @type {Frame[] | undefined} The first few frames wait here until the socket is open. */
  #beforeOpen = [];
  /** @type {(() => void)[] | undefined} What has arrived since `hold`. */
  #held;
  #heldBytes = 0;
  /** @type {RelayError | undefined} Why the relay is about to close. */
  #disconnectReason;
  /** @type {RelayError | undefined} */
  ended;
  /** Whether it ended with a refusal, which changes nothing on the relay. */
  refused = false;
  /** Whether it ended because the relay fell silent. */
  silent = false;
  #resolveAnswered = () => {};
  /** @type {Promise<void>} Resolves when the relay has answered a probe, or the connection has ended. */
  answered = new Promise((resolve) => {
    this.#resolveAnswered = resolve;
  });
  /** @type {(reason: RelayError) => void} */
  #resolveClosed = () => {};
  /** @type {Promise<RelayError>} */
  closed = new Promise((resolve) => {
    this.#resolveClosed = resolve;
  });

  /**
   * @param {string} url
   * @param {{WebSocket: import("./client.js").WebSocketClass, silenceTimeout: number, onlyBobbin: boolean}} options
   * @param {Handlers} handlers
   */
  constructor(url, options, handlers) {
    this.url = url;
    this.#handlers = handlers;
    this.watchdog = new Watchdog(options.silenceTimeout, {
      pace: handlers.pace,
      // Bobbin takes this as the question "where am I?".
      sendProbe: () => this.write(encode.data({}, { ...pack(new Uint8Array(), false), subchannel: RELAY_SUBCHANNEL })),
      giveUp: (milliseconds) => {
        this.silent = true;
        this.end(new RelayError("timeout", `the relay has been silent for ${milliseconds} ms`));
      },
    });
    const offer = [SUBPROTOCOL, REFUSAL_SUBPROTOCOL];
    // A Bluewing server refuses any offer but its own subprotocol alone, which looks like an outage.
    this.#socket = this.#dial(options.WebSocket, options.onlyBobbin ? [offer] : [offer, [SUBPROTOCOL]]);
  }

  /**
   * @param {import("./client.js").WebSocketClass} Socket
   * @param {string[][]} offers The subprotocols to offer, in turn.
   * @returns {WebSocket}
   */
  #dial(Socket, [offer, ...laterOffers]) {
    const socket = /** @type {WebSocket} */ (new Socket(this.url, offer));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => {
      const frames = this.#beforeOpen ?? [];
      this.#beforeOpen = undefined;
      for (const frame of frames) this.write(frame);
    };
    socket.onmessage = ({ data }) => this.#arrive(() => this.#receive(data), data.byteLength ?? data.length);
    const lost = (/** @type {string} */ text) => {
      if (this.ended || socket !== this.#socket) return;
      if (this.#beforeOpen && laterOffers.length > 0) {
        this.#socket = this.#dial(Socket, laterOffers);
        return;
      }
      const fallback = this.#beforeOpen ? `could not connect to ${this.url}` : "the connection to the relay is lost";
      this.#arrive(() => this.end(this.#disconnectReason ?? new RelayError("disconnected", text || fallback)), 0);
    };
    socket.onclose = ({ reason }) => lost(reason);
    // Node 20 fires no close after a failure to connect.
    socket.onerror = () => lost("");
    return socket;
  }

  get opened() {
    return !this.#beforeOpen;
  }

  get bufferedAmount() {
    return this.#socket.bufferedAmount;
  }

  /** @param {Frame} frame */
  write(frame) {
    if (this.ended) return;
    if (this.#beforeOpen) this.#beforeOpen.push(frame);
    else this.#socket.send(frame);
  }

  /**
   * Writes a frame of the game's, to which the relay should soon show some reaction.
   * @param {Frame} frame
   */
  send(frame) {
    this.write(frame);
    this.watchdog.noteSent(frame.length);
  }

  /** Holds back all that arrives, and the connection's end, until `release`. */
  hold() {
    this.#held = [];
    this.#heldBytes = 0;
  }

  release() {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const deliver of held) deliver();
  }

  /** @param {RelayError} reason */
  refuse(reason) {
    this.refused = true;
    this.end(reason);
  }

  /** @param {RelayError} reason */
  end(reason) {
    if (this.ended) return;
    this.ended = reason;
    this.#held = undefined;
    this.watchdog.stop();
    this.#socket.close(1000);
    this.#resolveAnswered();
    this.#resolveClosed(reason);
    this.#handlers.end(reason);
  }

  /**
   * @param {() => void} deliver
   * @param {number} bytes
   */
  #arrive(deliver, bytes) {
    if (!this.#held) return deliver();
    this.#held.push(deliver);
    this.#heldBytes += bytes;
    // Nothing is lost by this: the session resumes from before the held frames.
    if (this.#heldBytes > MAX_HELD_BYTES) this.end(new RelayError("backlog", "8 MiB have arrived during a move"));
  }

  /** @param {unknown} data */
  #receive(data) {
    if (this.ended) return;
    this.watchdog.noteReceived();
    let message;
    try {
      if (typeof data === "string") throw new TypeError("the relay sent a WebSocket text message");
      message = decode(new Uint8Array(/** @type {ArrayBuffer} */ (data)));
    } catch (error) {
      this.end(new RelayError("protocol_error", /** @type {Error} */ (error).message));
      return;
    }
    const notice = message.type === "data" ? parseNotice(message) : undefined;
    if (message.type === "ping") {
      this.write(encode.pong());
    } else if (message.type === "denied" && message.request === "connect") {
      // The relay cannot send a notice before this denial, so the text ends in the code.
      const [, text = message.text, code = "refused"] = /^(.*) \[([a-z_]+)\]$/s.exec(message.text) ?? [];
      this.refuse(new RelayError(code, text));
    } else if (notice?.notice === "disconnect") {
      this.#disconnectReason = notice.code ? new RelayError(notice.code, notice.text ?? "") : undefined;
    } else if (notice?.notice === "address" && this.watchdog.claimAnswer()) {
      this.#resolveAnswered();
    } else {
      this.#handlers.message(message, notice);
    }
  }
}
