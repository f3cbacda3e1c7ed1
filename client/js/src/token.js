import { RelayError } from "./errors.js";
import { textToRelay } from "./notice.js";

/**
 * Calls the game's token function, and gives up after the timeout.
 * @param {() => string | Promise<string>} getToken
 * @param {number} timeout
 * @returns {Promise<string>}
 */
export function fetchToken(getToken, timeout) {
  const token = Promise.resolve(getToken());
  return new Promise((resolve, reject) => {
    const late = new RelayError("timeout", `the token function did not answer in ${timeout} ms`);
    const timer = setTimeout(() => reject(late), timeout);
    token.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/**
 * @param {import("./session.js").Session} session
 * @param {string} token
 */
export function presentToken(session, token) {
  return session.ask({ type: "token", frame: textToRelay(token) });
}
