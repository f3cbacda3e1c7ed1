import { relayRequest } from "./notice.js";

/** @import { Connection } from "./connection.js" */
/** @import { Notice } from "./notice.js" */

/** They are taken in a row, and the one with the shortest round trip counts. */
const SAMPLES = 3;
/** How long an estimate serves before a reading asks for another. */
const MAX_AGE = 60000;

/**
 * @typedef {object} Sampling
 * @property {Connection} connection
 * @property {number} startedAt
 * @property {{id: number, at: number}} [asked] The request in flight.
 * @property {{roundTrip: number, offset: number}[]} samples
 */

/** Estimates the cluster's time. It runs on the monotonic clock, so setting the local one does not move it. */
export class ClusterClock {
  #nextRequestID;
  /** @type {number | undefined} The cluster's time less the monotonic clock's. */
  #offset;
  /** Whether the offset allows for the relay's delay. */
  #measured = false;
  #latest = 0;
  /** @type {Sampling | undefined} */
  #sampling;

  /** @param {() => number} nextRequestID */
  constructor(nextRequestID) {
    this.#nextRequestID = nextRequestID;
  }

  /** Stands still while the estimate is behind an earlier reading. It is undefined until a relay has told its time. */
  read() {
    if (this.#offset === undefined) return undefined;
    this.#latest = Math.max(this.#latest, Math.floor(performance.now() + this.#offset));
    return this.#latest;
  }

  /** @param {number} time */
  takeHello(time) {
    const offset = time - performance.now();
    // A hello is never early. It is ahead if the monotonic clock stood still while the device slept.
    if (!this.#measured || offset > (this.#offset ?? 0)) this.#offset = offset;
  }

  /**
   * Measures the offset, unless that was lately done on this connection.
   * @param {Connection} connection
   */
  refresh(connection) {
    const last = this.#sampling;
    if (last?.connection === connection && performance.now() - last.startedAt < MAX_AGE) return;
    this.#sampling = { connection, startedAt: performance.now(), samples: [] };
    this.#ask(this.#sampling);
  }

  /**
   * Ignores an answer to any other request.
   * @param {Notice} answer
   */
  takeAnswer({ id, time }) {
    const sampling = this.#sampling;
    if (!sampling?.asked || sampling.asked.id !== id || time === undefined) return;
    const roundTrip = performance.now() - sampling.asked.at;
    sampling.asked = undefined;
    // This assumes that the way there took as long as the way back.
    sampling.samples.push({ roundTrip, offset: time + roundTrip / 2 - performance.now() });
    if (sampling.samples.length < SAMPLES) return this.#ask(sampling);
    this.#offset = sampling.samples.sort((a, b) => a.roundTrip - b.roundTrip)[0].offset;
    this.#measured = true;
  }

  /**
   * It bypasses the outbox, where waiting would count as delay.
   * @param {Sampling} sampling
   */
  #ask(sampling) {
    sampling.asked = { id: this.#nextRequestID(), at: performance.now() };
    sampling.connection.write(relayRequest({ request: "time", id: sampling.asked.id }));
  }
}
