// The admin API, as api/admin/v1 defines it.

/**
 * @template T
 * @typedef {object} Page
 * @property {T[]} items
 * @property {number} total
 * @property {string} [next]
 * @property {boolean} [incomplete]
 * @property {string[]} [silent]
 * @property {{id: string, name: string, since: string}[]} [lost]
 */
/** @typedef {Record<string, number>} Counts */
/**
 * @typedef {object} RelayNode
 * @property {string} id
 * @property {string} name
 * @property {string} state
 * @property {string} version
 * @property {string} started
 * @property {number[]} ownedShards
 * @property {number} peers
 * @property {number} [away] Absent if an older release answers.
 * @property {Counts} protocols
 * @property {number} channels
 * @property {{received: number, delivered: number, drops: Counts, disconnects: Counts}} counters
 */
/** @typedef {{hidden?: boolean, locked?: boolean, maxPeers?: number, rulesUID?: string}} Rules */
/** @typedef {Rules & {key: string, name: string, owner: string, peers: number}} Channel */
/** @typedef {{properties: object, members: {peer: {key: string, name: string}, properties: object}[]}} ChannelState */
/** @typedef {{id: number, name: string, protocol: string, address: string, node?: string}} Client */
/** @typedef {{subject?: string, claims?: object, claimsTruncated?: boolean, nameVerified?: boolean}} Holder */
/** @typedef {Client & Holder & {key: string, since: string, master?: boolean, away?: boolean}} Peer */
/** @typedef {Client & {time: string, reason: string, detail: string}} Disconnect */

const TOKEN_KEY = "bobbin-admin-token";
const TIMEOUT_MS = 15_000;

export class Unauthorized extends Error {}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

/**
 * The token lasts as long as the tab. It is no cookie, so no other page can make the browser send it.
 * @param {string} token
 */
export const setToken = (token) => sessionStorage.setItem(TOKEN_KEY, token.trim());

/**
 * @template T
 * @param {string} route
 * @param {Record<string, string>} query
 * @returns {Promise<Page<T>>}
 */
export const list = (route, query) => call(`${route}?${new URLSearchParams(query)}`, {});

/**
 * @param {string} name
 * @returns {Promise<ChannelState>}
 */
export const readChannel = (name) => call(`channel?${new URLSearchParams({ name })}`, {});

/**
 * @param {string} route
 * @param {Record<string, string>} action
 * @returns {Promise<void>}
 */
export const act = (route, action) => call(route, { method: "POST", body: JSON.stringify(action) });

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Keeps the digits of a number that JavaScript would round, so that JSON.stringify shows it as it came.
 * @param {string} _key
 * @param {unknown} value
 * @param {{source?: string}} [context] Older browsers give none.
 */
function keepDigits(_key, value, context) {
  if (!context?.source || typeof value !== "number" || String(value) === context.source) return value;
  return /** @type {JSON & {rawJSON(text: string): unknown}} */ (JSON).rawJSON(context.source);
}

/**
 * @param {string} path
 * @param {RequestInit} request
 */
async function call(path, request) {
  const headers = new Headers({ "Content-Type": "application/json" });
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`);
  const response = await fetch(`api/v1/${path}`, {
    ...request,
    headers,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new Error("the node does not answer");
  });
  if (response.ok) return JSON.parse(await response.text(), keepDigits);
  const { error = `HTTP ${response.status}` } = await response.json().catch(() => ({}));
  throw response.status === 401 ? new Unauthorized(error) : new Error(error);
}
