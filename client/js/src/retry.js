// When to try again, and when not to.

const FIRST_PAUSE = 100;
export const LONGEST_PAUSE = 5000;

/**
 * Outlasts the time for which a lost connection keeps its name and seats: at worst the relay's
 * default idle timeout, less the client's silence timeout.
 */
export const REJOIN_PATIENCE = 45000;

/**
 * Doubles with each round.
 * @param {number} round
 * @param {number} chance From 0 to 1: it spreads out the clients of one node.
 */
export function pause(round, chance) {
  return (Math.min(FIRST_PAUSE * 2 ** round, LONGEST_PAUSE) * (1 + chance)) / 2;
}

/**
 * Whether coming back would be futile or unwelcome.
 * @param {string} code
 */
export function isFinal(code) {
  return ["closed", "evicted", "denied", "address_denied"].includes(code) || code.startsWith("token_");
}

/**
 * Whether a refused join could be due to the client's own earlier connection, or to a node's trouble.
 * @param {string} code
 */
export function mayPass(code) {
  return ["refused", "name_taken", "id_taken", "channel_full", "not_ready", "backlog"].includes(code);
}

/**
 * Resolves after a time, or as soon as the signal aborts.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function sleep(milliseconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal.aborted ? 0 : milliseconds);
    signal.addEventListener("abort", wake);
  });
}
