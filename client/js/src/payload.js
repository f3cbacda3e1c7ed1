// Converts between JavaScript values and the data of messages.

import { stringify } from "./json.js";
import { fromUTF8, OBJECT, utf8 } from "./wire.js";

const TEXT = 0;
const NUMBER = 1;
const BINARY = 2;

/**
 * @typedef {{kind: "text", data: string} | {kind: "number", data: number}
 *   | {kind: "binary", data: Uint8Array} | {kind: "json", data: unknown}} Payload
 */

/**
 * @param {unknown} data
 * @param {boolean} json Makes JSON of strings and numbers too.
 * @returns {{variant: number, bytes: Uint8Array}}
 */
export function pack(data, json) {
  if (json) return packJSON(data);
  if (typeof data === "string") return { variant: TEXT, bytes: utf8(data) };
  if (typeof data === "number" && data === (data | 0)) return packNumber(data);
  if (data instanceof ArrayBuffer) return { variant: BINARY, bytes: new Uint8Array(data) };
  if (ArrayBuffer.isView(data)) {
    return { variant: BINARY, bytes: new Uint8Array(data.buffer, data.byteOffset, data.byteLength) };
  }
  return packJSON(data);
}

/** @param {number} number */
function packNumber(number) {
  const view = new DataView(new ArrayBuffer(4));
  view.setInt32(0, number, true);
  return { variant: NUMBER, bytes: new Uint8Array(view.buffer) };
}

/** @param {unknown} data */
function packJSON(data) {
  return { variant: OBJECT, bytes: utf8(stringify(data)) };
}

/**
 * Data that is not what its variant says arrives as bytes, so that a peer cannot make this throw.
 * @param {number} variant
 * @param {Uint8Array} bytes
 * @returns {Payload}
 */
export function unpack(variant, bytes) {
  if (variant === TEXT) return { kind: "text", data: fromUTF8(bytes) };
  if (variant === NUMBER && bytes.length === 4) {
    return { kind: "number", data: new DataView(bytes.buffer, bytes.byteOffset).getInt32(0, true) };
  }
  const data = variant === OBJECT ? parseJSON(bytes) : undefined;
  // A copy, so that data.buffer holds the data and nothing else.
  return data === undefined ? { kind: "binary", data: bytes.slice() } : { kind: "json", data };
}

/**
 * @param {Uint8Array} bytes
 * @returns {unknown} undefined if the bytes are not JSON.
 */
export function parseJSON(bytes) {
  try {
    return JSON.parse(fromUTF8(bytes));
  } catch {
    return undefined;
  }
}
