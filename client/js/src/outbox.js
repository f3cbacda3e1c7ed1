/** @import { Seat } from "./channel.js" */
/** @import { Request } from "./requests.js" */

/** Makes empty messages count. */
const FRAME_OVERHEAD = 64;

/**
 * @typedef {object} Outgoing
 * @property {"message" | "command" | "kick" | "request"} kind
 * @property {import("./wire.js").Frame} frame
 * @property {Seat} [seat] The one whose channel id the frame holds.
 * @property {number} [peer] The one to kick.
 * @property {Request} [request]
 * @property {import("./commands.js").Command} [command]
 * @property {number} [order]
 */

/** @param {Outgoing[]} items */
const sizeOf = (items) => items.reduce((bytes, { frame }) => bytes + FRAME_OVERHEAD + frame.length, 0);

/** Holds a session's frames until they are written, and those that a resume would repeat until the relay has them. */
export class Outbox {
  /** @type {Set<Outgoing>} */
  #queue = new Set();
  /** @type {Map<Seat, Outgoing[]>} */
  #untaken = new Map();
  /** @type {Set<Outgoing>} */
  #kicks = new Set();
  #pushed = 0;
  queuedBytes = 0;
  keptBytes = 0;

  /** The next frame to write. */
  get first() {
    return this.#queue.values().next().value;
  }

  /** How many reliable messages it holds. */
  get unconfirmed() {
    return [...this.#untaken.values(), [...this.#queue]].flat().filter(({ kind }) => kind === "message").length;
  }

  /** @param {Outgoing} item */
  push(item) {
    item.order ??= this.#pushed++;
    this.#queue.add(item);
    this.queuedBytes += sizeOf([item]);
  }

  /** @param {Outgoing} item */
  isQueued(item) {
    return this.#queue.has(item);
  }

  /** @param {Outgoing} item */
  remove(item) {
    if (this.#queue.delete(item)) this.queuedBytes -= sizeOf([item]);
  }

  /**
   * Holds on to a message, a command or a kick that is being written.
   * @param {Outgoing} item
   * @param {Seat} seat
   */
  keep(item, seat) {
    this.keptBytes += sizeOf([item]);
    if (item.kind === "kick") this.#kicks.add(item);
    else if (this.#untaken.has(seat)) this.#untaken.get(seat)?.push(item);
    else this.#untaken.set(seat, [item]);
  }

  /** @param {Seat} seat */
  countUntaken(seat) {
    return this.#untaken.get(seat)?.length ?? 0;
  }

  /**
   * Forgets the channel's oldest written messages and commands.
   * @param {Seat} seat
   * @param {number} messages
   */
  confirm(seat, messages) {
    this.keptBytes -= sizeOf(this.#untaken.get(seat)?.splice(0, messages) ?? []);
  }

  /** @param {Seat} seat */
  forgetChannel(seat) {
    for (const item of this.#queue) if (item.seat === seat) this.remove(item);
    for (const kick of this.#kicks) if (kick.seat === seat) this.#forgetKick(kick);
    this.confirm(seat, this.countUntaken(seat));
    this.#untaken.delete(seat);
  }

  /**
   * @param {Seat} seat
   * @param {number} peer
   */
  forgetKicksOf(seat, peer) {
    for (const kick of this.#kicks) if (kick.seat === seat && kick.peer === peer) this.#forgetKick(kick);
  }

  /**
   * Takes a refusal as the answer to the oldest kick.
   * @param {Seat | undefined} seat None if the relay named no channel.
   */
  forgetOldestKick(seat) {
    const oldest = [...this.#kicks].find((kick) => !seat || kick.seat === seat);
    if (oldest) this.#forgetKick(oldest);
  }

  /** Returns all that was kept, and forgets it. */
  takeWritten() {
    const written = [...this.#untaken.values(), [...this.#kicks]].flat();
    this.#untaken.clear();
    this.#kicks.clear();
    this.keptBytes = 0;
    return written;
  }

  /**
   * Puts frames back in their original order.
   * @param {Outgoing[]} items
   */
  requeue(items) {
    for (const item of items) this.push(item);
    this.#queue = new Set([...this.#queue].sort((a, b) => (a.order ?? 0) - (b.order ?? 0)));
  }

  /** @param {Outgoing} kick */
  #forgetKick(kick) {
    this.#kicks.delete(kick);
    this.keptBytes -= sizeOf([kick]);
  }
}
