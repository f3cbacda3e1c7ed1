/** Timers fire at once for any longer delay. */
const LONGEST_TIMER = 2 ** 31 - 1;

// Any other name gets a warning.
export const CLIENT_OPTIONS = [
  "name",
  "token",
  "reconnectFor",
  "resume",
  "gather",
  "keep",
  "timeout",
  "silenceTimeout",
  "WebSocket",
];
export const MATCH_OPTIONS = ["mine", "maxPeers", "master", "properties", "listed", "writers", "hidden", "autoClose"];
export const JOIN_OPTIONS = [...MATCH_OPTIONS, "existing"];
export const CREATE_OPTIONS = [...MATCH_OPTIONS, "prefix"];
export const LIST_OPTIONS = ["prefix", "where", "limit", "after"];
export const WRITE_OPTIONS = ["expect"];
export const SERVER_SEND_OPTIONS = ["subchannel", "json"];
export const SEND_OPTIONS = [...SERVER_SEND_OPTIONS, "to"];

/** @param {string} url */
export function isRelayURL(url) {
  try {
    return /^wss?:\/\//i.test(url) && !new URL(url).hash;
  } catch {
    return false;
  }
}

/** @param {string | string[]} given */
function parseURLs(given) {
  const urls = [given].flat();
  if (urls.length === 0) throw new TypeError("a client needs a URL");
  for (const url of urls) {
    if (!isRelayURL(url)) throw new TypeError(`${url} is not a ws:// or wss:// URL`);
  }
  return urls;
}

/**
 * @typedef {{urls: string[], reconnectFor: number, resume: boolean, gather: boolean, timeout: number,
 *   silenceTimeout: number, WebSocket: import("./client.js").WebSocketClass}} Settings
 */

/**
 * Checks a client's URLs and options, and fills in the defaults.
 * @param {string | string[]} given
 * @param {import("./client.js").Options} options
 * @returns {Settings}
 */
export function settings(given, options) {
  const urls = parseURLs(given);
  const { reconnectFor = 60000, resume = true, timeout = 10000, silenceTimeout = 30000 } = options;
  const { keep, gather = true, WebSocket = globalThis.WebSocket } = options;
  const resumes = Boolean(resume) && reconnectFor > 0;
  if (keep && typeof keep.getItem !== "function") throw new TypeError("keep must be a storage, such as sessionStorage");
  if (keep && !resumes) throw new TypeError("keep needs resumption, which resume or reconnectFor has turned off");
  if (!(timeout > 0 && silenceTimeout > 0 && reconnectFor >= 0))
    throw new RangeError("timeout and silenceTimeout must be above 0, and reconnectFor at least 0");
  if (!WebSocket) {
    throw new TypeError(
      'there is no global WebSocket: use Node 22 or later, run node --experimental-websocket, or pass the "ws" package as {WebSocket}',
    );
  }
  return {
    urls,
    reconnectFor,
    resume: resumes,
    gather: Boolean(gather),
    timeout: Math.min(timeout, LONGEST_TIMER),
    silenceTimeout: Math.min(silenceTimeout, LONGEST_TIMER),
    WebSocket,
  };
}
