// The values that a channel or a member has. They have no prototype, so that a key such as
// "__proto__" is data, and they are frozen, so that only the relay's word changes them.

import { parseExact, stringifyExact } from "./json.js";

/**
 * JSON values by key. An integer that a number cannot hold exactly is a bigint.
 * @typedef {Readonly<Record<string, any>>} Properties
 */

/** @type {Properties} */
export const NO_PROPERTIES = toProperties({});

/**
 * @template T
 * @param {T} value
 * @returns {T}
 */
function freezeDeeply(value) {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return value;
  for (const inner of Object.values(value)) freezeDeeply(inner);
  return Object.freeze(value);
}

/**
 * @param {Properties | undefined} parsed Its values are frozen in place.
 * @returns {Properties}
 */
export function toProperties(parsed) {
  return freezeDeeply(Object.assign(Object.create(null), parsed));
}

/** @param {Properties} properties */
export function isEmpty(properties) {
  return Object.keys(properties).length === 0;
}

/**
 * Checks the values that a game gives, and copies them. Undefined becomes null: left out,
 * it would turn `expect: {turn: channel.properties.turn}` into no condition at all.
 * @param {string} what The argument's name.
 * @param {unknown} given
 * @returns {Properties}
 */
export function copyValues(what, given) {
  if (Object.prototype.toString.call(given) !== "[object Object]") {
    throw new TypeError(`${what} must be an object of keys and values`);
  }
  const entries = Object.entries(/** @type {object} */ (given)).map(([key, value]) => [key, value ?? null]);
  return parseExact(stringifyExact(Object.fromEntries(entries)));
}

/**
 * @param {Properties} properties
 * @param {Properties} changes Null deletes a key.
 */
export function withChanges(properties, changes) {
  const entries = Object.entries({ ...properties, ...changes });
  return toProperties(Object.fromEntries(entries.filter(([, value]) => value !== null)));
}

/**
 * Returns the changes that lead from the old properties to the present ones.
 * @param {Properties} old
 * @param {Properties} present
 */
export function difference(old, present) {
  const keys = Object.keys({ ...old, ...present }).filter((key) => !isEqual(old[key], present[key]));
  return toProperties(Object.fromEntries(keys.map((key) => [key, present[key] ?? null])));
}

/**
 * @param {any} a
 * @param {any} b
 * @returns {boolean}
 */
function isEqual(a, b) {
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return a === b;
  const keys = Object.keys(a);
  if (Array.isArray(a) !== Array.isArray(b) || keys.length !== Object.keys(b).length) return false;
  return keys.every((key) => Object.hasOwn(b, key) && isEqual(a[key], b[key]));
}
