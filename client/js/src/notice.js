// Bobbin's notices and requests: JSON messages for what Lacewing has no message for.

import { RelayError } from "./errors.js";
import { parseJSON } from "./payload.js";
import { encode, utf8 } from "./wire.js";

/** Server messages on this subchannel carry tokens, requests and notices. */
export const RELAY_SUBCHANNEL = 255;

/** In these, an absent number is 0. */
const WITH_ZEROS = ["seat", "mark", "away", "back"];

/**
 * @typedef {{notice: string, request?: string, channel?: number, peer?: number, code?: string, text?: string,
 *   ticket?: string, window?: number, seat?: string, mark?: string, taken?: number, away?: number[]}} Notice
 */

/**
 * @param {import("./wire.js").Data} message
 * @returns {Notice | undefined} undefined for any other message.
 */
export function parseNotice({ channel, subchannel, bytes }) {
  if (channel !== undefined || subchannel !== RELAY_SUBCHANNEL) return undefined;
  const notice = /** @type {Notice | undefined} */ (parseJSON(bytes));
  if (typeof notice?.notice !== "string") return undefined;
  return WITH_ZEROS.includes(notice.notice) ? { channel: 0, peer: 0, ...notice } : notice;
}

/** @param {Notice} notice */
export function reasonOf({ code, text = "" }) {
  return code ? new RelayError(code, text) : undefined;
}

/** @param {string} text A token, or a request as JSON. */
export function textToRelay(text) {
  return encode.data({}, { variant: 0, subchannel: RELAY_SUBCHANNEL, bytes: utf8(text) });
}

/** @param {{request: string} & Record<string, unknown>} fields */
export function relayRequest(fields) {
  return textToRelay(JSON.stringify(fields));
}
