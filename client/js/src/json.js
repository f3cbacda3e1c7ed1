/**
 * Like JSON.stringify, but throws a TypeError where that would lose a value. A property that is
 * undefined is left out, since it reads the same on arrival.
 * @param {unknown} data
 * @returns {string}
 */
export function stringify(data) {
  const text = JSON.stringify(data, checkValue);
  if (text === undefined) throw new TypeError("a message cannot be of type undefined");
  return text;
}

/**
 * Like `stringify`, and writes a bigint as its digits.
 * @param {object} data
 */
export function stringifyExact(data) {
  const text = stringifyWithMarker(data, "");
  // Each bigint becomes a string that begins with a marker, which no other string may contain.
  let marker = "#n";
  while (text.includes(marker)) marker = `#${marker}${marker}`;
  return stringifyWithMarker(data, marker).replaceAll(new RegExp(`"${marker}(-?\\d+)"`, "g"), "$1");
}

/**
 * @param {object} data
 * @param {string} marker
 */
function stringifyWithMarker(data, marker) {
  return JSON.stringify(data, function (key, value) {
    // The holder's own value counts, since some programs give bigints a toJSON.
    const integer = typeof this[key] === "bigint" ? this[key] : value;
    return typeof integer === "bigint" ? `${marker}${integer}` : checkValue.call(this, key, value);
  });
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/**
 * Like JSON.parse, but an integer that a number cannot hold exactly becomes a bigint.
 * @param {string} text
 */
export function parseExact(text) {
  const rounded = JSON.parse(text);
  if (!/\d{16}/.test(text)) return rounded;
  // Not every browser shows a reviver the source, so the digits come from a copy in which they are quoted.
  const isLarge = (/** @type {string} */ token) => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  const quoted = text.replaceAll(STRING_OR_NUMBER, (token) => (isLarge(token) ? `"${token}"` : token));
  return restoreIntegers(rounded, JSON.parse(quoted));
}

/**
 * @param {any} rounded
 * @param {any} quoted The same value, with strings for its large integers.
 * @returns {any}
 */
function restoreIntegers(rounded, quoted) {
  if (typeof rounded === "number" && typeof quoted === "string") return BigInt(quoted);
  if (typeof rounded !== "object" || rounded === null) return rounded;
  if (Array.isArray(rounded)) return rounded.map((item, i) => restoreIntegers(item, quoted[i]));
  return Object.fromEntries(Object.keys(rounded).map((key) => [key, restoreIntegers(rounded[key], quoted[key])]));
}

/**
 * @this {Record<string, unknown>} The object or array that has the value.
 * @param {string} key
 * @param {unknown} value What toJSON returned, if the value has that method.
 */
function checkValue(key, value) {
  const problem = describeLoss(this, key, value);
  if (!problem) return value;
  const place = key === "" ? "" : ` (at the key ${JSON.stringify(key)})`;
  throw new TypeError(`JSON cannot hold ${problem}${place}: convert it before sending`);
}

/**
 * @param {Record<string, unknown>} holder
 * @param {string} key
 * @param {unknown} value
 * @returns {string | undefined} What the value is, if JSON cannot hold it.
 */
function describeLoss(holder, key, value) {
  if (value === null) return holder[key] instanceof Date ? "an invalid Date" : undefined;
  if (value === undefined) return Array.isArray(holder) ? "undefined in an array" : undefined;
  if (typeof value === "number" || value instanceof Number) {
    return Number.isFinite(Number(value)) ? undefined : `the number ${value}`;
  }
  if (typeof value === "object") return describeObjectLoss(value);
  return typeof value === "string" || typeof value === "boolean" ? undefined : `a ${typeof value}`;
}

/** @param {object} object */
function describeObjectLoss(object) {
  // Unlike instanceof, the tag also identifies objects from another frame.
  const tag = Object.prototype.toString.call(object).slice("[object ".length, -1);
  if (tag === "Array" || tag === "String" || tag === "Boolean") return undefined;
  if (tag !== "Object") return `an object of type ${tag}`;
  const prototype = Object.getPrototypeOf(object);
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  if (isPlain || Object.keys(object).length > 0) return undefined;
  // Its state is in private fields or getters, so it would become {}.
  return `an object of type ${object.constructor?.name} that has no properties of its own`;
}
