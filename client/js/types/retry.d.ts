export declare const MAX_PAUSE = 5000;
/** How many refusals with draining are retried at once. */
export declare const QUICK_TRIES = 8;
/** How many new sessions may be started for a new id, and how many refused rejoins lead to one. */
export declare const ID_TRIES = 3;
export declare const MAX_DIALS = 8;
/** Keeps a connection that breaks as soon as it is resumed from making a busy loop. */
export declare const MIN_RESUME_GAP = 100;
/** How long to look for another node, after which the relay asks again. */
export declare const MOVE_FOR = 2000;
export declare const MAX_ATTEMPT = 65535;
/**
 * Whether to connect again after a connection was refused or ended with this code.
 * @param {string} code
 */
export declare function retriesConnect(code: string): boolean;
/**
 * Whether to try resuming after a connection was refused or ended with this code.
 * @param {string} code
 */
export declare function retriesResume(code: string): boolean;
/**
 * The wait after an attempt to resume has failed with this code.
 * @param {string} code
 * @param {number} failures The earlier ones.
 * @param {number} jitter
 */
export declare function resumePause(code: string, failures: number, jitter: number): number;
/**
 * How long a dial that hangs holds up the next. If the last connection was closed, the network works,
 * and a slow answer most likely comes from nodes that all of a dead node's players are dialling.
 * More dials would swamp them.
 * @param {boolean} silent Whether the last connection fell silent instead.
 */
export declare function dialStagger(silent: boolean): 500 | 3000;
/**
 * How long a dial for resuming may take. After silence most are short, because a new one gets through
 * sooner than one that backs off. A few allow for a slow link.
 * @param {boolean} silent
 * @param {number} earlier The dials before it.
 */
export declare function dialTimeout(silent: boolean, earlier: number): 2000 | 8000;
/**
 * Whether to repeat a join that was refused with this code after reconnecting.
 * @param {string} code
 */
export declare function retriesJoin(code: string): boolean;
/**
 * How long to repeat refused joins.
 * @param {number} reconnectFor
 */
export declare function rejoinFor(reconnectFor: number): number;
/**
 * The wait before an attempt to connect, which doubles with each round.
 * @param {number} round
 * @param {number} jitter From 0 to 1. It keeps the clients of one node from returning together.
 */
export declare function pause(round: number, jitter: number): number;
/**
 * The wait after a round of refused joins.
 * @param {number} round
 * @param {number} jitter
 */
export declare function rejoinPause(round: number, jitter: number): number;
/**
 * Resolves after a time, or as soon as the signal aborts.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export declare function sleep(milliseconds: number, signal: AbortSignal): Promise<void>;
