import type { Properties } from "./properties.js";
export type ListOptions = {
    /**
     * How the names begin.
     */
    prefix?: string;
    /**
     * Values that the listed properties must have. Null means absent.
     */
    where?: Properties;
    /**
     * The size of the page: 100 by default, and 1,000 at most.
     */
    limit?: number;
    /**
     * The `next` of the page before.
     */
    after?: string;
};
export type Listing = {
    name: string;
    peers: number;
    /**
     * 0 if there is no limit.
     */
    maxPeers: number;
    locked: boolean;
    /**
     * The listed ones.
     */
    properties: Properties;
};
export type Page = {
    channels: Listing[];
    next: string | undefined;
};
/** @import { Notice } from "./notice.js" */
/** @import { Properties } from "./properties.js" */
/**
 * @typedef {object} ListOptions
 * @property {string} [prefix] How the names begin.
 * @property {Properties} [where] Values that the listed properties must have. Null means absent.
 * @property {number} [limit] The size of the page: 100 by default, and 1,000 at most.
 * @property {string} [after] The `next` of the page before.
 */
/**
 * @typedef {object} Listing
 * @property {string} name
 * @property {number} peers
 * @property {number} maxPeers 0 if there is no limit.
 * @property {boolean} locked
 * @property {Properties} properties The listed ones.
 */
/** @typedef {{channels: Listing[], next: string | undefined}} Page The last one has no `next`. */
/**
 * @param {import("./session.js").Session} session
 * @param {ListOptions} options
 * @returns {Promise<Page>}
 */
export declare function listPage(session: import("./session.js").Session, { prefix, where: given, limit, after }: ListOptions): Promise<Page>;
