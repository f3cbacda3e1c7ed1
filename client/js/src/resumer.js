import { asRelayError, RelayError } from "./errors.js";
import { dialStagger, dialTimeout, MAX_DIALS, resumePause, retriesResume } from "./retry.js";

/** @import { Connection } from "./connection.js" */

/**
 * @typedef {object} Actions
 * @property {(url: string) => Connection} dial Opens a connection, and probes it.
 * @property {(connection: Connection) => boolean} propose Sends the resume request, unless the session cannot resume.
 * @property {() => boolean} fellSilent Whether the last connection ended so.
 * @property {(failure: RelayError | undefined) => void} giveUp
 */

/** Finds a session's next connection. It dials in parallel, and has the resume request sent on one at a time. */
export class Resumer {
  #urls;
  #index;
  #actions;
  /** @type {Set<Connection>} */
  #connections = new Set();
  /** Resolves when the connections that have answered so far have had their attempts. */
  #turn = Promise.resolve();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #nextDial;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #deadline;
  #dials = 0;
  #failures = 0;
  /** @type {RelayError | undefined} Why the latest attempt failed. */
  #failure;
  #attempting = false;
  #overdue = false;
  #stopped = false;
  /** Whether it makes one attempt only. */
  once;

  /**
   * @param {{urls: string[], after?: string, once?: boolean}} targets The rotation starts after that URL.
   * @param {number} delay Before the first dial.
   * @param {Actions} actions
   */
  constructor({ urls, after = "", once = false }, delay, actions) {
    this.#urls = urls;
    this.#index = urls.indexOf(after);
    this.once = once;
    this.#actions = actions;
    // Unlike a timer, this is not throttled in a hidden tab.
    if (delay <= 0) queueMicrotask(() => this.#dial());
    else this.#dialAfter(delay);
  }

  /**
   * An attempt that is undecided by then may finish.
   * @param {number} milliseconds
   */
  giveUpAfter(milliseconds) {
    clearTimeout(this.#deadline);
    this.#overdue = false;
    this.#deadline = setTimeout(() => {
      this.#overdue = true;
      if (!this.#attempting) this.#giveUp();
    }, milliseconds);
  }

  /** @param {Connection} [accepted] The one to leave open. */
  stop(accepted) {
    this.#stopped = true;
    clearTimeout(this.#nextDial);
    clearTimeout(this.#deadline);
    const needless = new RelayError("disconnected", "the connection is not needed");
    for (const connection of this.#connections) if (connection !== accepted) connection.end(needless);
  }

  #giveUp() {
    this.stop();
    this.#actions.giveUp(this.#failure);
  }

  /** @param {number} delay */
  #dialAfter(delay) {
    clearTimeout(this.#nextDial);
    this.#nextDial = setTimeout(() => this.#dial(), delay);
  }

  async #dial() {
    if (this.#stopped) return;
    const silent = this.#actions.fellSilent();
    if (!this.once) this.#dialAfter(dialStagger(silent));
    if (this.#attempting || this.#connections.size >= MAX_DIALS) return;
    this.#index = (this.#index + 1) % this.#urls.length;
    const connection = this.#open(this.#urls[this.#index]);
    if (!connection) return;
    this.#connections.add(connection);
    const late = new RelayError("timeout", `${connection.url} did not answer`);
    const timer = setTimeout(() => connection.end(late), dialTimeout(silent, this.#dials++));
    // A frozen node's system still accepts connections, so only one that has answered gets the request.
    await connection.answered;
    clearTimeout(timer);
    if (connection.ended === late) {
      this.#connections.delete(connection);
      this.#failure ??= late; // It says less than any other failure, and later dials are under way.
      return;
    }
    this.#turn = this.#turn.then(() => this.#attempt(connection));
  }

  /** @param {string} url */
  #open(url) {
    try {
      return this.#actions.dial(url);
    } catch (error) {
      // A browser throws for a URL that the page may not use. The others may still work.
      this.#failure ??= asRelayError(error);
      return undefined;
    }
  }

  /** @param {Connection} connection */
  async #attempt(connection) {
    if (this.#stopped) return;
    if (!connection.ended && !this.#actions.propose(connection)) return this.#giveUp();
    this.#attempting = true;
    const failure = await connection.closed;
    this.#attempting = false;
    this.#connections.delete(connection);
    if (this.#stopped) return;
    this.#failure = failure;
    if (this.once || this.#overdue || !retriesResume(failure.code)) return this.#giveUp();
    this.#dialAfter(resumePause(failure.code, this.#failures++, Math.random()));
  }
}
