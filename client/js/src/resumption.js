import { RelayError } from "./errors.js";
import { directURL } from "./gather.js";
import { offer } from "./handshake.js";
import { reasonOf, relayRequest } from "./notice.js";
import { describePosition } from "./positions.js";
import { Resumer } from "./resumer.js";
import { MAX_ATTEMPT, MIN_RESUME_GAP, MOVE_FOR, retriesResume } from "./retry.js";

/** @import { Connection } from "./connection.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Session } from "./session.js" */

/** @typedef {{ticket: string, window: number, attempt: number}} Pass What a session needs in order to resume. */

/** The states that a session goes through as it changes connection. */
export class Resumption {
  #session;
  /** @type {Pass | undefined} Private, so that it does not show if a program logs its client. */
  #pass;
  /** @type {Resumer | undefined} */
  #resumer;
  /** @type {RelayError | undefined} Why the last connection ended. */
  #lost;
  /** How many connections in a row fell silent at once. */
  #backoff = 0;
  #fellSilent = false;
  #resumedAt = -Infinity;
  /** When to give up, once the connection has ended. */
  #resumeUntil = 0;
  /** @type {Connection | undefined} Has a resume request that is undecided. */
  candidate;
  /** @type {number | undefined} Set between the events `interrupted` and `resumed`. */
  interruptedAt;

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
  }

  get pass() {
    return this.#pass;
  }

  get possible() {
    const session = this.#session;
    if (!session.established || !this.#pass || this.#pass.attempt >= MAX_ATTEMPT) return false;
    return session.seats.every((seat) => seat.position.seat !== "");
  }

  /**
   * @param {Connection} connection
   * @returns {import("./watchdog.js").Pace}
   */
  pace(connection) {
    const backoff = this.#backoff;
    if (connection === this.candidate) return { mode: "attempt", backoff };
    if (connection !== this.#session.connection || this.candidate) return { mode: "nothing", backoff };
    if (this.interruptedAt !== undefined) return { mode: "attempt", backoff };
    if (!this.#pass) return { mode: "plain", backoff };
    return { mode: this.#session.established ? "resumable" : "nothing", backoff };
  }

  /**
   * Takes a new ticket, or the news that the session is a plain one.
   * @param {Notice} notice
   */
  applySession({ ticket, window = 0 }) {
    this.#pass = ticket ? { ticket, window, attempt: this.#pass?.attempt ?? 0 } : undefined;
    if (!ticket && this.#session.live) this.#session.outbox.takeWritten();
    this.#session.changed();
  }

  /**
   * Resumes the session of an earlier page.
   * @param {Pass} pass
   * @param {number} within
   */
  restore(pass, within) {
    this.#pass = pass;
    this.interruptedAt = performance.now();
    this.#startResumer().giveUpAfter(Math.min(pass.window, within));
  }

  /** @param {string[]} [to] The URLs of the node to gather on. */
  move(to) {
    if (this.#resumer || !this.possible) return;
    if (!Array.isArray(to) || to.length === 0) return this.#startResumer().giveUpAfter(MOVE_FOR);
    const url = this.#session.options.gather && directURL(this.#session.url, to);
    if (url) this.#startResumer({ urls: [url], once: true }).giveUpAfter(MOVE_FOR);
  }

  /**
   * Resumes after the session's connection has ended, or ends the session.
   * @param {Connection} connection
   * @param {RelayError} reason
   */
  recover(connection, reason) {
    const session = this.#session;
    const interruptedFor = performance.now() - (this.interruptedAt ?? performance.now());
    const left = Math.min(this.#pass?.window ?? 0, session.options.reconnectFor - interruptedFor);
    if (!this.possible || !retriesResume(reason.code) || left <= 0) return session.end(reason);
    this.#lost = reason;
    this.#fellSilent = connection.silent;
    this.#noteSilence(connection);
    session.requests.stopTimer();
    this.#resumeUntil = performance.now() + left;
    const resumer = this.#resumer ?? this.#startResumer();
    // The game's URLs do not wait for a dial to the node to gather on.
    resumer.giveUpAfter(resumer.once ? 0 : left);
    this.#interrupt(reason);
  }

  /**
   * Acts on a notice from the candidate.
   * @param {Connection} candidate
   * @param {Notice} notice
   */
  receiveVerdict(candidate, notice) {
    const unsupported = () => new RelayError("unsupported", "the relay cannot resume sessions");
    // A release without resumption takes the request for a token. Its text might quote it.
    if (notice.notice === "token") candidate.refuse(unsupported());
    else if (notice.notice === "session" && !notice.ticket) candidate.refuse(reasonOf(notice) ?? unsupported());
    else if (notice.notice === "session") this.#accept(candidate, notice);
  }

  /**
   * Ends an attempt whose connection has ended.
   * @param {Connection} candidate
   * @param {RelayError} reason
   */
  withdraw(candidate, reason) {
    const session = this.#session;
    this.#noteSilence(candidate);
    // Unless it has refused, the relay may have accepted, and then ignores the old connection.
    if (!candidate.refused) session.connection?.end(reason);
    this.candidate = undefined;
    if (!session.connection) return;
    session.requests.startTimer();
    session.connection.release();
    session.flush();
  }

  stop() {
    this.candidate = undefined;
    this.#resumer?.stop();
  }

  /** @param {ConstructorParameters<typeof Resumer>[0]} targets */
  #startResumer(targets = { urls: this.#session.options.urls, after: this.#session.url }) {
    const session = this.#session;
    const delay = this.#resumedAt + MIN_RESUME_GAP - performance.now();
    this.#resumer = new Resumer(targets, delay, {
      dial: (url) => {
        const connection = session.dial(url, { onlyBobbin: true });
        connection.write(offer(session.options));
        connection.watchdog.probe();
        return connection;
      },
      propose: (connection) => this.#propose(connection),
      fellSilent: () => this.#fellSilent,
      giveUp: (failure) => {
        this.#resumer = undefined;
        if (session.connection) return;
        // A failure to gather says nothing about the session, since that address may lead anywhere.
        if (targets.once) this.#startResumer().giveUpAfter(this.#resumeUntil - performance.now());
        else session.end(failure ?? this.#lost ?? new RelayError("timeout", "no relay answered"));
      },
    });
    return this.#resumer;
  }

  /** @param {Connection} connection */
  #propose(connection) {
    const session = this.#session;
    if (!this.#pass || !this.possible) return false;
    this.#pass.attempt++;
    this.candidate = connection;
    session.changed();
    session.connection?.hold();
    session.requests.stopTimer();
    const { ticket, attempt } = this.#pass;
    const seats = session.seats.map((seat) => describePosition(seat, session.outbox));
    connection.watchdog.noteReceived(); // The attempt starts with its full time.
    connection.write(relayRequest({ request: "resume", ticket, attempt, seats }));
    return true;
  }

  /**
   * @param {Connection} candidate
   * @param {Notice} notice
   */
  #accept(candidate, notice) {
    const moving = new RelayError("draining", "the relay has asked the client to move");
    this.#resumer?.stop(candidate);
    this.#resumer = undefined;
    this.#resumedAt = performance.now();
    this.#fellSilent = false;
    this.#pass = undefined; // The attempts start again.
    this.applySession(notice);
    this.#session.switchTo(candidate, moving);
    this.candidate = undefined;
    this.#interrupt(moving);
  }

  /** @param {RelayError} reason */
  #interrupt(reason) {
    if (this.interruptedAt !== undefined) return;
    this.interruptedAt = performance.now();
    this.#session.view.emit("interrupted", { reason });
  }

  /**
   * Makes the next connection more patient if this one fell silent at once: a message may need
   * longer than the limit, and would be sent again for ever.
   * @param {Connection} connection
   */
  #noteSilence(connection) {
    if (connection.watchdog.settled) this.#backoff = 0;
    else if (connection.silent) this.#backoff++;
  }
}
