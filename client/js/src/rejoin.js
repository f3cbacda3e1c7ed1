import { asRelayError } from "./errors.js";
import { rejoinFor, rejoinPause, retriesJoin, sleep } from "./retry.js";

/** @import { Seat } from "./channel.js" */
/** @import { Session } from "./session.js" */

/**
 * Joins the client's channels again on a new session, until each is back or given up, or the session ends.
 * @param {Session} session
 * @param {(seat: Seat) => Promise<unknown>} join
 * @param {AbortSignal} closing
 */
export async function rejoin(session, join, closing) {
  const deadline = performance.now() + rejoinFor(session.options.reconnectFor);
  const { seats } = session.view;
  for (let round = 0; !session.ended && !closing.aborted; round++) {
    for (const seat of [...seats]) await rejoinSeat(session, seat, join, deadline);
    if (![...seats].some((seat) => seat.awaitsRejoin)) break;
    await sleep(rejoinPause(round, Math.random()), closing);
  }
}

/**
 * Tries once, and gives the channel up if another try is pointless or too late.
 * @param {Session} session
 * @param {Seat} seat
 * @param {(seat: Seat) => Promise<unknown>} join
 * @param {number} deadline
 */
async function rejoinSeat(session, seat, join, deadline) {
  if (!seat.awaitsRejoin) return;
  try {
    await join(seat);
  } catch (error) {
    if (session.ended || !seat.awaitsRejoin) return;
    const reason = asRelayError(error);
    if (retriesJoin(reason.code) && performance.now() < deadline) return;
    session.view.giveUp(seat, reason);
  }
}
