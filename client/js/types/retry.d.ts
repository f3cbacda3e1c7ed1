export declare const LONGEST_PAUSE = 5000;
/**
 * Outlasts the time for which a lost connection keeps its name and seats: at worst the relay's
 * default idle timeout, less the client's silence timeout.
 */
export declare const REJOIN_PATIENCE = 45000;
/**
 * Doubles with each round.
 * @param {number} round
 * @param {number} chance From 0 to 1: it spreads out the clients of one node.
 */
export declare function pause(round: number, chance: number): number;
/**
 * Whether coming back would be futile or unwelcome.
 * @param {string} code
 */
export declare function isFinal(code: string): boolean;
/**
 * Whether a refused join could be due to the client's own earlier connection, or to a node's trouble.
 * @param {string} code
 */
export declare function mayPass(code: string): boolean;
/**
 * Resolves after a time, or as soon as the signal aborts.
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export declare function sleep(milliseconds: number, signal: AbortSignal): Promise<void>;
