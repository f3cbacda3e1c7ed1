export declare const MAX_PAUSE = 5000;
/**
 * Whether to connect again after a connection was refused or ended with this code.
 * @param {string} code
 */
export declare function retriesConnect(code: string): boolean;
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
