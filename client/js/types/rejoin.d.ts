import type { Seat } from "./channel.js";
import type { Session } from "./session.js";
/** @import { Seat } from "./channel.js" */
/** @import { Session } from "./session.js" */
/**
 * Joins the client's channels again on a new session, until each is back or given up, or the session ends.
 * @param {Session} session
 * @param {(seat: Seat) => Promise<unknown>} join
 * @param {AbortSignal} closing
 */
export declare function rejoin(session: Session, join: (seat: Seat) => Promise<unknown>, closing: AbortSignal): Promise<void>;
