/** Timers fire at once for any longer delay. */
const LONGEST_TIMER = 2 ** 31 - 1;

// Any other name gets a warning.
export const CLIENT_OPTIONS = [
  "name",
  "token",
  "reconnectFor",
  "resume",
  "keep",
  "timeout",
  "silenceTimeout",
  "WebSocket",
];
export const JOIN_OPTIONS = ["hidden", "autoClose"];
export const SERVER_SEND_OPTIONS = ["subchannel", "json"];
export const SEND_OPTIONS = [...SERVER_SEND_OPTIONS, "to"];

/** @param {string | string[]} given */
function parseURLs(given) {
  const urls = [given].flat();
  if (urls.length === 0) throw new TypeError("a client needs a URL");
  for (const url of urls) {
    if (!/^wss?:\/\//i.test(url) || new URL(url).hash) throw new TypeError(`${url} is not a ws:// or wss:// URL`);
  }
  return urls;
}

/**
 * @typedef {{urls: string[], reconnectFor: number, resume: boolean, timeout: number, silenceTimeout: number,
 *   WebSocket: import("./client.js").WebSocketClass}} Settings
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
  const { keep, WebSocket = globalThis.WebSocket } = options;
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
    timeout: Math.min(timeout, LONGEST_TIMER),
    silenceTimeout: Math.min(silenceTimeout, LONGEST_TIMER),
    WebSocket,
  };
}
