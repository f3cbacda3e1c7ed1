import { copyValues, isEmpty, toProperties } from "./properties.js";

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
export async function listPage(session, { prefix, where: given = {}, limit, after }) {
  const where = copyValues("where", given);
  const fields = { request: "list", prefix, where: isEmpty(where) ? undefined : where, limit, after };
  /** @type {Notice} */
  const answer = await session.askChannelRequest({ type: "page" }, fields);
  const channels = (answer.channels ?? []).map(({ name = "", peers = 0, maxPeers = 0, locked = false, properties }) => {
    return { name, peers, maxPeers, locked, properties: toProperties(properties) };
  });
  return { channels, next: answer.next || undefined };
}
