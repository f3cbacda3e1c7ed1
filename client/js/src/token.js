import { RelayError } from "./errors.js";
import { RELAY_SUBCHANNEL } from "./notice.js";
import { encode, utf8 } from "./wire.js";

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
 * @param {import("./connection.js").Connection} connection
 * @param {string} token
 */
export function presentToken(connection, token) {
  const frame = encode.data({}, { variant: 0, subchannel: RELAY_SUBCHANNEL, bytes: utf8(token) });
  return connection.ask({ type: "token", frame });
}
