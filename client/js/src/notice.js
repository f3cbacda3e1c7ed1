// Bobbin's notices: JSON messages for what Lacewing has no message for.

import { parseJSON } from "./payload.js";

/** Server messages on this subchannel carry tokens and notices. */
export const RELAY_SUBCHANNEL = 255;

const KNOWN = ["token", "address", "master", "left", "refused", "disconnect"];

/** @typedef {{notice: string, request?: string, channel?: number, peer?: number, code?: string, text?: string}} Notice */

/**
 * @param {import("./wire.js").Data} message
 * @returns {Notice | undefined} undefined for anything else, which the game then gets as a message.
 */
export function parseNotice({ channel, subchannel, bytes }) {
  if (channel !== undefined || subchannel !== RELAY_SUBCHANNEL) return undefined;
  const notice = /** @type {Notice | undefined} */ (parseJSON(bytes));
  return notice && KNOWN.includes(notice.notice) ? notice : undefined;
}
