import { isRelayURL } from "./options.js";

/** @param {string} url */
const isTLS = (url) => /^wss:/i.test(url);

/**
 * Picks the URL to move to from a node's own, if one fits. A client never moves from TLS to plain.
 * @param {string} present
 * @param {string[]} offered
 */
export function directURL(present, offered) {
  const urls = offered.filter(isRelayURL);
  return urls.find((url) => isTLS(url) === isTLS(present)) ?? urls.find(isTLS);
}
