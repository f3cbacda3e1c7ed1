/**
 * Picks the URL to move to from a node's own, if one fits. A client never moves from TLS to plain.
 * @param {string} present
 * @param {string[]} offered
 */
export declare function directURL(present: string, offered: string[]): string | undefined;
