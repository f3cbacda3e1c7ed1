import { Commands } from "./commands.js";
import { Connection } from "./connection.js";
import { RelayError } from "./errors.js";
import { channelRequest, relayRequest } from "./notice.js";
import { Outbox } from "./outbox.js";
import { pack } from "./payload.js";
import { Receiver } from "./receiver.js";
import { Requests } from "./requests.js";
import { Resumption } from "./resumption.js";
import { encode, SEVERAL_PEERS, withChannel, withRecipients } from "./wire.js";

/** @import { Seat } from "./channel.js" */
/** @import { Outgoing } from "./outbox.js" */
/** @import { View } from "./view.js" */

/** Bounds what is queued, together with what the relay has not yet taken. */
const MAX_BACKLOG_BYTES = 8 << 20;
const MAX_BLAST_BYTES = 65475;
/** A blast behind more than this would be stale on arrival. */
const MAX_BACKLOG_BEFORE_BLAST = 64 << 10;
/** How long an interrupted session may take to resume and say goodbye. */
const CLOSE_TIMEOUT = 3000;

/**
 * @typedef {object} Handlers
 * @property {() => void} changed The ticket, the name or the seats have.
 * @property {(missed: Seat[]) => void} resumed
 * @property {(reason: RelayError) => void} end
 */

/**
 * The client as the relay knows it: one id, with its seats. A resumable session has several
 * connections in turn. A client that starts anew has another session.
 */
export class Session {
  #handlers;
  #receiver;
  /** @type {RelayError | undefined} Set once the session should send what is queued and say goodbye. */
  #closing;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #closeTimer;
  /** @type {Connection | undefined} The only one whose frames count. */
  connection;
  /** That of the latest connection. */
  url = "";
  /** False during the handshake, which is not resumed. */
  established = false;
  /** @type {RelayError | undefined} */
  ended;
  /** Whether the relay has sent a hello, and so takes channel requests. */
  greeted = false;
  outbox = new Outbox();
  /** @type {Commands} */
  commands = new Commands(this);
  /** @type {Resumption} */
  resumption = new Resumption(this);

  /**
   * @param {import("./options.js").Settings} options
   * @param {View} view
   * @param {Handlers} handlers
   */
  constructor(options, view, handlers) {
    this.options = options;
    this.view = view;
    this.#handlers = handlers;
    /** @type {Requests} */
    this.requests = new Requests(this.outbox, options.timeout, {
      flush: () => this.flush(),
      // A late answer would be taken for the next request's, so the connection has to end.
      timedOut: (reason, again) => (again ? this.abandon(reason) : this.connection?.end(reason)),
    });
    this.#receiver = new Receiver(this);
  }

  /** Whether the outbox may be written. */
  get live() {
    return Boolean(this.connection) && !this.resumption.candidate && this.resumption.interruptedAt === undefined;
  }

  /** @returns {Seat[]} */
  get seats() {
    return [...this.view.seats].filter((seat) => seat.session === this);
  }

  /**
   * Opens the session's first connection.
   * @param {string} url
   */
  open(url) {
    this.url = url;
    this.connection = this.dial(url, { onlyBobbin: false });
    return this.connection;
  }

  /**
   * @param {string} url
   * @param {{onlyBobbin: boolean}} options
   */
  dial(url, { onlyBobbin }) {
    const { resumption } = this;
    /** @type {Connection} */
    const connection = new Connection(
      url,
      { ...this.options, onlyBobbin },
      {
        pace: () => resumption.pace(connection),
        message: (message, notice) => {
          if (notice?.notice === "hello") this.#takeHello(notice);
          else if (connection === this.connection) this.#receiver.receive(message, notice);
          else if (connection === resumption.candidate && notice) resumption.receiveVerdict(connection, notice);
        },
        end: (reason) => {
          if (connection === resumption.candidate) return resumption.withdraw(connection, reason);
          if (connection !== this.connection) return;
          this.connection = undefined;
          resumption.recover(connection, reason);
        },
      },
    );
    return connection;
  }

  /**
   * Goes on with a connection on which the relay has accepted a resume.
   * @param {Connection} connection
   * @param {RelayError} reason For the old one.
   */
  switchTo(connection, reason) {
    const old = this.connection;
    this.connection = connection;
    this.url = connection.url;
    old?.end(reason);
    this.#receiver = new Receiver(this);
    this.requests.recall();
  }

  /**
   * Lets the outbox go on, from the first frame that the relay does not have.
   * @param {Seat[]} missed
   */
  resumed(missed) {
    this.resumption.interruptedAt = undefined;
    this.outbox.requeue(this.outbox.takeWritten());
    this.commands.rejectTaken();
    this.flush();
    this.#handlers.resumed(missed);
  }

  changed() {
    this.#handlers.changed();
  }

  /** @param {import("./requests.js").Request} request */
  async ask(request) {
    this.#checkOpen();
    return this.requests.ask(request);
  }

  /**
   * Makes one of the requests of docs/reference/protocols/channels.md that wait for their turn.
   * @param {{type: string, seat?: Seat}} request
   * @param {import("./commands.js").Fields} fields
   */
  async askChannelRequest(request, fields) {
    this.checkChannelRequests();
    const id = this.view.nextRequestID();
    return this.requests.ask({ ...request, id, frame: channelRequest({ ...fields, id }) });
  }

  /** Any other relay would take such a request for a token. */
  checkChannelRequests() {
    this.#checkOpen();
    if (!this.greeted) throw new RelayError("unsupported", "the relay is not Bobbin, or is too old for this call");
  }

  /**
   * @param {{seat?: Seat, to?: number | number[]}} route No seat means the server.
   * @param {unknown} data
   * @param {{subchannel?: number, json?: boolean, blast: boolean}} options
   */
  send({ seat, to }, data, { subchannel = 0, json = false, blast }) {
    if (subchannel !== (subchannel & 0xff)) throw new RangeError(`the subchannel ${subchannel} is not from 0 to 255`);
    const { variant, bytes: payload } = pack(data, json);
    const { peer, bytes } = this.#address(to, payload);
    if (Array.isArray(to) && to.length === 0) return;
    if (blast && bytes.length > MAX_BLAST_BYTES) {
      throw new RangeError(`a blast of ${bytes.length} bytes is over the limit of ${MAX_BLAST_BYTES}`);
    }
    const frame = encode.data({ channel: seat?.id, peer }, { variant, subchannel, bytes, blast });
    if (!blast) this.enqueue({ kind: "message", frame, seat });
    else if (this.live && this.#buffered <= MAX_BACKLOG_BEFORE_BLAST) this.connection?.send(frame);
  }

  /** @param {Outgoing} item */
  enqueue(item) {
    this.checkRoom();
    this.outbox.push(item);
    this.flush();
  }

  /** Throws unless the outbox may take another frame. */
  checkRoom() {
    this.#checkOpen();
    // What is kept may also be in the socket's buffer.
    if (this.outbox.queuedBytes + Math.max(this.outbox.keptBytes, this.#buffered) > MAX_BACKLOG_BYTES) {
      throw new RelayError("backlog", "the relay has yet to take 8 MiB of earlier messages");
    }
  }

  /** Writes what may be written. A request that waits for its turn holds up what follows it, which keeps the order. */
  flush() {
    if (!this.live) return;
    for (let item = this.outbox.first; item && !(item.request && this.requests.written); item = this.outbox.first) {
      const { seat, request, command } = item;
      this.outbox.remove(item);
      if (command?.answered) continue;
      if (request) this.requests.noteWritten(request);
      else if (seat?.position.seat && this.resumption.pass) this.outbox.keep(item, seat);
      this.connection?.send(this.#frameOf(item));
    }
    if (!this.#closing) return;
    if (this.resumption.pass) this.connection?.write(relayRequest({ request: "goodbye" }));
    this.end(this.#closing);
  }

  /**
   * Sends what is queued, says goodbye and ends. An interrupted session gets a few seconds to resume for that.
   * @param {RelayError} reason
   */
  close(reason) {
    if (this.ended || this.#closing) return;
    this.#closing = reason;
    this.#closeTimer = setTimeout(() => this.end(reason), CLOSE_TIMEOUT);
    this.requests.rejectAll(reason);
    this.commands.rejectAll(reason);
    this.flush();
  }

  /**
   * Like `close`, without waiting.
   * @param {RelayError} reason
   */
  abandon(reason) {
    this.close(reason);
    this.end(reason);
  }

  /** @param {RelayError} reason */
  end(reason) {
    if (this.ended) return;
    this.ended = reason;
    const { connection } = this;
    this.connection = undefined;
    clearTimeout(this.#closeTimer);
    this.resumption.stop();
    connection?.end(reason);
    this.requests.rejectAll(reason);
    this.commands.rejectAll(reason);
    this.#handlers.end(reason);
  }

  /** @param {import("./notice.js").Notice} hello */
  #takeHello({ time }) {
    this.greeted = true;
    if (time) this.view.clock.takeHello(time);
  }

  /**
   * @param {number | number[] | undefined} to
   * @param {Uint8Array} bytes
   */
  #address(to, bytes) {
    // Bobbin would read the game's own bytes as the recipients of a message to this id.
    const several = to === SEVERAL_PEERS && this.greeted ? [to] : to;
    if (!Array.isArray(several)) return { peer: several, bytes };
    this.checkChannelRequests();
    return { peer: SEVERAL_PEERS, bytes: withRecipients(several, bytes) };
  }

  /**
   * Returns the frame for the id that its channel has on the present connection.
   * @param {Outgoing} item
   */
  #frameOf({ frame, seat, command }) {
    if (!seat) return frame;
    return command ? this.commands.prepareToWrite(command, seat.id) : withChannel(frame, seat.id);
  }

  get #buffered() {
    return this.connection?.bufferedAmount ?? 0;
  }

  #checkOpen() {
    const reason = this.ended ?? this.#closing;
    if (reason) throw reason;
  }
}
