// Whether and when to try again. All of Bobbin's clients follow these rules, and are tested against
// client/testdata/retry.json.

const FIRST_PAUSE = 100;
export const MAX_PAUSE = 5000;
const MAX_REJOIN_PAUSE = 1000;

/**
 * Outlasts a relay's hold on a lost connection's name and seats. By default that is a 60 s idle
 * timeout, which a 30 s resume window may follow.
 */
const MIN_REJOIN_TIME = 120000;

/** How many refusals with draining are retried at once. */
export const QUICK_TRIES = 8;
/** How many new sessions may be started for a new id, and how many refused rejoins lead to one. */
export const ID_TRIES = 3;
const SHORT_STAGGER = 500;
const LONG_STAGGER = 3000;
export const MAX_DIALS = 8;
/** Keeps a connection that breaks as soon as it is resumed from making a busy loop. */
export const MIN_RESUME_GAP = 100;
/** How long to look for another node, after which the relay asks again. */
export const MOVE_FOR = 2000;
export const MAX_ATTEMPT = 65535;
const QUICK_PAUSE = 20;
const RESUME_PAUSE = 250;
const SHORT_DIAL = 2000;
const LONG_DIAL = 8000;

/** With "moved", another holder of the ticket is the player now. */
const FINAL_CODES = ["closed", "evicted", "denied", "address_denied", "origin_denied", "invalid_name", "moved"];

const START_ANEW_CODES = [
  ...["resume_expired", "ticket_invalid", "ticket_stale", "position_invalid", "upgrading", "unsupported"],
  ...["invalid_request", "client_closed", "protocol_error", "message_too_large", "internal_error"],
];

const TEMPORARY_JOIN_CODES = [
  // The relay gave no code, or the token function failed.
  ...["refused", "disconnected", "timeout"],
  // The client's old connection may hold the place.
  ...["name_taken", "id_taken", "channel_full"],
  ...["approval_unavailable", "backlog", "draining", "internal_error", "memory_pressure", "node_lost"],
  ...["not_ready", "rate_limited", "server_full", "too_many_requests", "upgrading"],
];

/**
 * Whether to connect again after a connection was refused or ended with this code.
 * @param {string} code
 */
export function retriesConnect(code) {
  return !FINAL_CODES.includes(code) && !code.startsWith("token_");
}

/**
 * Whether to try resuming after a connection was refused or ended with this code.
 * @param {string} code
 */
export function retriesResume(code) {
  return retriesConnect(code) && !START_ANEW_CODES.includes(code);
}

/**
 * The wait after an attempt to resume has failed with this code.
 * @param {string} code
 * @param {number} failures The earlier ones.
 * @param {number} jitter
 */
export function resumePause(code, failures, jitter) {
  return ((code === "draining" && failures < QUICK_TRIES ? QUICK_PAUSE : RESUME_PAUSE) * (1 + jitter)) / 2;
}

/**
 * How long a dial that hangs holds up the next. If the last connection was closed, the network works,
 * and a slow answer most likely comes from nodes that all of a dead node's players are dialling.
 * More dials would swamp them.
 * @param {boolean} silent Whether the last connection fell silent instead.
 */
export function dialStagger(silent) {
  return silent ? SHORT_STAGGER : LONG_STAGGER;
}

/**
 * How long a dial for resuming may take. After silence most are short, because a new one gets through
 * sooner than one that backs off. A few allow for a slow link.
 * @param {boolean} silent
 * @param {number} earlier The dials before it.
 */
export function dialTimeout(silent, earlier) {
  return !silent || earlier % MAX_DIALS === MAX_DIALS - 1 ? LONG_DIAL : SHORT_DIAL;
}

/**
 * Whether to repeat a join that was refused with this code after reconnecting.
 * @param {string} code
 */
export function retriesJoin(code) {
  return TEMPORARY_JOIN_CODES.includes(code);
}

/**
 * How long to repeat refused joins.
 * @param {number} reconnectFor
 */
export function rejoinFor(reconnectFor) {
  return Math.max(reconnectFor, MIN_REJOIN_TIME);
}

/**
 * The wait before an attempt to connect, which doubles with each round.
 * @param {number} round
 * @param {number} jitter From 0 to 1. It keeps the clients of one node from returning together.
 */
export function pause(round, jitter) {
  return (Math.min(FIRST_PAUSE * 2 ** round, MAX_PAUSE) * (1 + jitter)) / 2;
}

/**
 * The wait after a round of refused joins.
 * @param {number} round
 * @param {number} jitter
 */
export function rejoinPause(round, jitter) {
  return Math.min(pause(round, jitter), MAX_REJOIN_PAUSE);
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
