import { RelayError } from "./errors.js";

/** @import { Seat } from "./channel.js" */
/** @import { Outbox, Outgoing } from "./outbox.js" */

const MAX_REQUESTS = 256;

/**
 * @typedef {object} Request
 * @property {string} type
 * @property {import("./wire.js").Frame} frame
 * @property {number} [id] The one that a channel request's answer repeats.
 * @property {Seat} [seat] The one to leave, or to fill by joining.
 */

/** @typedef {{item: Outgoing, resolve: (value: any) => void, reject: (error: Error) => void, late: boolean}} Waiter */

/** A session's requests, which are written one at a time and get one answer each. */
export class Requests {
  #outbox;
  #timeout;
  #actions;
  /** @type {Map<Request, Waiter>} In the order made. */
  #waiting = new Map();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  /** @type {Request | undefined} Awaits its answer on the present connection. */
  written;

  /**
   * @param {Outbox} outbox
   * @param {number} timeout
   * @param {{flush: () => void, timedOut: (reason: RelayError, again: boolean) => void}} actions
   */
  constructor(outbox, timeout, actions) {
    this.#outbox = outbox;
    this.#timeout = timeout;
    this.#actions = actions;
  }

  /**
   * @param {Request} request
   * @returns {Promise<any>}
   */
  ask(request) {
    return new Promise((resolve, reject) => {
      if (this.#waiting.size >= MAX_REQUESTS) throw new RelayError("backlog", `${MAX_REQUESTS} requests are waiting`);
      /** @type {Outgoing} */
      const item = { kind: "request", frame: request.frame, request };
      if (request.type === "leave") item.seat = request.seat;
      this.#waiting.set(request, { item, resolve, reject, late: false });
      this.#outbox.push(item);
      this.#actions.flush();
    });
  }

  /**
   * Returns the request in flight if it is of this type.
   * @param {string} type
   */
  awaiting(type) {
    return this.written?.type === type ? this.written : undefined;
  }

  /**
   * Returns the join that a joined message answers. While resuming, the relay may show a seat before the join is repeated.
   * @param {string} name
   * @param {number | undefined} id That of the state notice before the message.
   */
  joinOf(name, id) {
    const [first] = this.#waiting.keys();
    if (first?.type !== "join") return undefined;
    if (id !== undefined) return first.id === id ? first : undefined;
    const answers = first === this.written ? first.id === undefined : first.seat?.isNamed(name);
    return answers ? first : undefined;
  }

  /** @param {Seat} seat */
  leavesOf(seat) {
    return [...this.#waiting.keys()].filter((request) => request.type === "leave" && request.seat === seat);
  }

  /**
   * @param {Request | undefined} request
   * @param {unknown} [answer] A RelayError rejects.
   */
  settle(request, answer) {
    const waiter = request && this.#waiting.get(request);
    if (!waiter) return;
    this.#waiting.delete(request);
    this.#outbox.remove(waiter.item);
    if (request === this.written) this.#forgetWritten();
    if (answer instanceof RelayError) waiter.reject(answer);
    else waiter.resolve(answer);
    this.#actions.flush();
  }

  /** @param {RelayError} reason */
  rejectAll(reason) {
    for (const { item, reject } of this.#waiting.values()) {
      this.#outbox.remove(item);
      reject(reason);
    }
    this.#waiting.clear();
    this.#forgetWritten();
  }

  /** @param {Request} request */
  noteWritten(request) {
    this.written = request;
    this.startTimer();
  }

  /** Queues the request in flight again, since its answer went to the old connection. */
  recall() {
    const request = this.written;
    const waiter = request && this.#waiting.get(request);
    if (!waiter) return;
    if (request.type === "leave" && request.seat?.left) {
      this.settle(request); // It undoes a join, and the resume request did not list that seat.
      return;
    }
    this.#forgetWritten();
    this.#outbox.requeue([waiter.item]);
  }

  startTimer() {
    this.stopTimer();
    const waiter = this.written && this.#waiting.get(this.written);
    if (!waiter) return;
    const text = `the relay did not answer a ${this.written?.type} request in ${this.#timeout} ms`;
    this.#timer = setTimeout(() => {
      const again = waiter.late;
      waiter.late = true;
      this.#actions.timedOut(new RelayError("timeout", text), again);
    }, this.#timeout);
  }

  stopTimer() {
    clearTimeout(this.#timer);
  }

  #forgetWritten() {
    this.stopTimer();
    this.written = undefined;
  }
}
