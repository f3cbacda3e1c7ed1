// Where the client is in each channel: see docs/reference/protocols/resumption.md.

/** @import { Seat } from "./channel.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Outbox } from "./outbox.js" */
/** @import { Incoming } from "./wire.js" */

const UNCOUNTED_NOTICES = ["seat", "mark", "left", "refused", "dropped", "state", "joining"];

/** What a resume request says about one channel. */
export class Position {
  /** The relay's name for the seat. It is empty in a plain session. */
  seat = "";
  mark = "";
  /** The frames since the mark. */
  count = 0;
  /** How many of the client's messages are safe. */
  taken = 0;
  /** Set from a gap in the frames until the game has been told. */
  missed = false;
}

/**
 * Returns the channel that a frame counts for, if any.
 * @param {Incoming} message
 * @param {Notice | undefined} notice
 */
export function countedChannel(message, notice) {
  if (notice) return UNCOUNTED_NOTICES.includes(notice.notice) ? undefined : notice.channel;
  if (message.type === "data") return message.blast ? undefined : message.channel;
  return message.type === "peer" || message.type === "peerGone" ? message.channel : undefined;
}

/**
 * Takes what a seat or mark notice says.
 * @param {Seat} seat
 * @param {Notice} notice
 * @param {Outbox} outbox
 */
export function advance(seat, { taken = 0, mark }, outbox) {
  const { position } = seat;
  if (taken > position.taken) {
    outbox.confirm(seat, taken - position.taken);
    position.taken = taken;
  }
  if (mark) Object.assign(position, { mark, count: 0 });
}

/**
 * Returns a seat as a resume request lists it. A reloaded page has no mark.
 * @param {Seat} seat
 * @param {Outbox} outbox
 */
export function describePosition(seat, outbox) {
  const { seat: name, mark, count, taken } = seat.position;
  return mark ? { seat: name, mark, count, sent: taken + outbox.countUntaken(seat), taken } : { seat: name };
}
