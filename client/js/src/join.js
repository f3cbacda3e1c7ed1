// The ways into a channel: join, create and match.

import { asRelayError } from "./errors.js";
import { copyValues, isEmpty } from "./properties.js";
import { encode } from "./wire.js";

/** @import { Channel, Seat } from "./channel.js" */
/** @import { Properties } from "./properties.js" */
/** @import { Session } from "./session.js" */

/**
 * All but `mine` count only if the call creates the channel. A RelayChannel wins where it sets a
 * field, but `maxPeers` may be lower.
 * @typedef {object} ChannelOptions
 * @property {Properties} [mine] The player's own properties, which the others have at its `peerJoined`.
 * @property {number} [maxPeers] The most members.
 * @property {"creator" | "oldest" | "none"} [master] The default is "creator" for `join`, and otherwise "oldest".
 * @property {Properties} [properties] The channel's first properties.
 * @property {readonly string[]} [listed] The keys of the properties that `list` shows.
 * @property {"members" | "master" | "backend"} [writers] Who may write the channel's properties: "members".
 * @property {boolean} [hidden] Lists leave the channel out. It is the default for `create`.
 * @property {boolean} [autoClose] The channel closes when its master leaves.
 */

/** @typedef {ChannelOptions & {existing?: boolean}} JoinOptions With `existing`, the join creates no channel. */
/** @typedef {ChannelOptions & {prefix?: string}} CreateOptions The channel's name is the prefix and a code. */
/** @typedef {JoinOptions & {request: string, name?: string, prefix?: string, pool?: string}} JoinFields */

/**
 * Returns a copy of a game's options, without those that say nothing.
 * @param {JoinOptions} given
 * @returns {JoinOptions}
 */
export function copyOptions({ existing, mine, maxPeers, master, properties, listed, writers, hidden, autoClose }) {
  if (listed !== undefined && !Array.isArray(listed)) throw new TypeError("listed must be an array of keys");
  return withoutUndefined({
    existing: existing ? true : undefined,
    mine: copyUnlessEmpty("mine", mine),
    maxPeers: maxPeers === 0 || maxPeers === Infinity ? undefined : maxPeers,
    master,
    properties: copyUnlessEmpty("properties", properties),
    listed: listed?.length ? [...listed] : undefined,
    writers,
    hidden: hidden === undefined ? undefined : Boolean(hidden),
    autoClose: autoClose ? true : undefined,
  });
}

/**
 * @param {string} what
 * @param {Properties | undefined} given
 */
function copyUnlessEmpty(what, given = {}) {
  const values = copyValues(what, given);
  return isEmpty(values) ? undefined : values;
}

/** @param {Partial<JoinFields>} options */
function withoutUndefined(options) {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/**
 * Returns the options with which a join by name would create the same channel again.
 * @param {JoinFields} fields
 * @returns {JoinOptions}
 */
export function optionsByName({ request, name, prefix, pool, mine, ...options }) {
  if (request === "create") return { master: "oldest", hidden: true, ...options };
  return request === "match" ? { master: "oldest", ...options } : options;
}

/**
 * Whether Lacewing's own Join says all of it. Any relay takes that.
 * @param {JoinFields} fields
 */
function isPlain({ request, name, hidden, autoClose, ...others }) {
  return request === "join" && isEmpty(others);
}

/**
 * @param {Session} session
 * @param {Seat} seat The one to fill.
 * @param {JoinFields} fields
 * @returns {Promise<Channel>}
 */
export function askToJoin(session, seat, fields) {
  if (isPlain(fields)) return session.ask({ type: "join", frame: encode.join(seat.name, fields), seat });
  return session.askChannelRequest({ type: "join", seat }, fields);
}

/**
 * Joins a channel of a lost session, with the player's last own properties. If the relay cannot take the
 * options, as in a rollback, the game goes on without them.
 * @param {Seat} seat
 * @param {(fields: JoinFields) => Promise<Channel>} join
 */
export async function joinAgain({ name, pool, options, state }, join) {
  const mine = isEmpty(state.mine) ? undefined : state.mine;
  const fields = { request: "join", name, ...options, ...withoutUndefined({ pool, mine }) };
  try {
    return await join(fields);
  } catch (error) {
    const { code } = asRelayError(error);
    if ((code !== "unsupported" && code !== "upgrading") || isPlain(fields)) throw error;
    return join({ request: "join", name, hidden: options.hidden, autoClose: options.autoClose });
  }
}
