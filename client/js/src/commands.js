import { RelayError } from "./errors.js";
import { channelRequest } from "./notice.js";
import { difference, isEmpty } from "./properties.js";

/** @import { Seat } from "./channel.js" */
/** @import { Outgoing } from "./outbox.js" */
/** @import { Properties } from "./properties.js" */
/** @import { Session } from "./session.js" */

const MAX_COMMANDS = 8192;
const LONGEST_CHANNEL_ID = 0xffff;

/** @typedef {{request: string} & Record<string, unknown>} Fields */

/**
 * @typedef {object} Command
 * @property {Fields & {id: number}} fields
 * @property {boolean} answered Then it is not sent again: one that was refused might take effect.
 */

/**
 * @typedef {object} Waiter
 * @property {Outgoing & {command: Command}} item
 * @property {() => void} resolve
 * @property {(reason: RelayError) => void} reject
 * @property {ReturnType<typeof setTimeout>} [timer]
 */

/**
 * A session's requests that change a channel. They travel in the outbox like reliable messages,
 * which makes each take effect once, and they do not wait for each other's answers.
 */
export class Commands {
  #session;
  /** @type {Map<number, Waiter>} By request id. */
  #waiting = new Map();

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
  }

  /**
   * @param {Seat} seat
   * @param {Fields} fields
   * @returns {Promise<void>}
   */
  run(seat, fields) {
    return new Promise((resolve, reject) => {
      this.#session.checkChannelRequests();
      this.#session.checkRoom();
      if (this.#waiting.size >= MAX_COMMANDS) throw new RelayError("backlog", `${MAX_COMMANDS} writes are waiting`);
      const item = this.#newItem(seat, fields);
      this.#waiting.set(item.command.fields.id, { item, resolve, reject });
      this.#session.enqueue(item);
    });
  }

  /**
   * Writes back the player's own properties, which a split of the cluster has taken from the relay.
   * @param {Seat} seat
   * @param {Properties} wanted
   */
  restoreMine(seat, wanted) {
    const changes = difference(seat.state.mine, wanted);
    if (isEmpty(changes)) return;
    // It goes first, because all that the outbox holds is newer.
    this.#session.outbox.requeue([{ ...this.#newItem(seat, { request: "set-mine", changes }), order: -1 }]);
    this.#session.flush();
  }

  /**
   * Returns the command for the id that its channel has now, and starts the wait for its answer.
   * @param {Command} command
   * @param {number} channel
   */
  prepareToWrite({ fields }, channel) {
    this.#startTimer(fields.id);
    return channelRequest({ ...fields, channel });
  }

  /**
   * @param {number} id
   * @param {RelayError | undefined} refusal
   */
  answer(id, refusal) {
    const waiter = this.#waiting.get(id);
    if (!waiter) return;
    waiter.item.command.answered = true;
    this.#settle(id, refusal);
  }

  /** Fails those that the relay took before a resume. Their answers would have come by its end. */
  rejectTaken() {
    const reason = new RelayError("unanswered", "the relay took the request, but its answer was lost");
    for (const [id, { item }] of this.#waiting) if (!this.#session.outbox.isQueued(item)) this.#settle(id, reason);
  }

  /**
   * @param {RelayError} reason
   * @param {Seat} [seat] Only those to this channel.
   */
  rejectAll(reason, seat) {
    for (const [id, { item }] of this.#waiting) if (!seat || item.seat === seat) this.#settle(id, reason);
  }

  /**
   * @param {Seat} seat
   * @param {Fields} given
   * @returns {Waiter["item"]}
   */
  #newItem(seat, given) {
    const fields = { ...given, id: seat.view.nextRequestID() };
    // This frame only stands for the command's size, on any connection.
    const frame = channelRequest({ ...fields, channel: LONGEST_CHANNEL_ID });
    return { kind: "command", frame, seat, command: { fields, answered: false } };
  }

  /** @param {number} id */
  #startTimer(id) {
    const waiter = this.#waiting.get(id);
    if (!waiter) return;
    const { timeout } = this.#session.options;
    clearTimeout(waiter.timer);
    waiter.timer = setTimeout(() => {
      if (!this.#session.live) return this.#startTimer(id);
      const text = `the relay did not answer a ${waiter.item.command.fields.request} request in ${timeout} ms`;
      this.#settle(id, new RelayError("timeout", text));
    }, timeout);
  }

  /**
   * @param {number} id
   * @param {RelayError | undefined} failure
   */
  #settle(id, failure) {
    const waiter = this.#waiting.get(id);
    this.#waiting.delete(id);
    clearTimeout(waiter?.timer);
    if (failure) waiter?.reject(failure);
    else waiter?.resolve();
  }
}
