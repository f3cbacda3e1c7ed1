// Bobbin's notices and requests: JSON messages for what Lacewing has no message for.

import { RelayError } from "./errors.js";
import { parseExact, stringifyExact } from "./json.js";
import { encode, fromUTF8, utf8 } from "./wire.js";

/** @import { Properties } from "./properties.js" */

/** Server messages on this subchannel carry tokens, requests and notices. */
export const RELAY_SUBCHANNEL = 255;

/** In these, an absent number is 0. */
const WITH_ZEROS = ["seat", "mark", "away", "back"];

/** The relay takes no larger request. */
const MAX_REQUEST_BYTES = 128 << 10;

/**
 * @typedef {{notice: string, request?: string, channel?: number, peer?: number, code?: string, text?: string,
 *   ticket?: string, window?: number, seat?: string, mark?: string, taken?: number, away?: number[],
 *   diverged?: boolean, to?: string[], id?: number, time?: number, by?: number, changes?: Properties,
 *   properties?: Properties, peers?: Record<string, Properties>, locked?: boolean, maxPeers?: number,
 *   channels?: Partial<import("./list.js").Listing>[], next?: string}} Notice
 */

/**
 * @param {import("./wire.js").Data} message
 * @returns {Notice | undefined} undefined for any other message.
 */
export function parseNotice({ channel, subchannel, bytes }) {
  if (channel !== undefined || subchannel !== RELAY_SUBCHANNEL) return undefined;
  let notice;
  try {
    notice = parseExact(fromUTF8(bytes));
  } catch {
    return undefined;
  }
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

/**
 * Returns a request that may hold a game's values.
 * @param {{request: string} & Record<string, unknown>} fields
 */
export function channelRequest(fields) {
  const bytes = utf8(stringifyExact(fields));
  if (bytes.length > MAX_REQUEST_BYTES) {
    const text = `a ${fields.request} request of ${bytes.length} bytes is over the limit of ${MAX_REQUEST_BYTES}`;
    throw new RelayError("invalid_request", text);
  }
  return encode.data({}, { variant: 0, subchannel: RELAY_SUBCHANNEL, bytes });
}
