// These change a channel's roster, and tell the game of it.

import { isEmpty, NO_PROPERTIES, toProperties } from "./properties.js";

/** @import { Peer, Seat } from "./channel.js" */
/** @import { Properties } from "./properties.js" */
/** @import { Peer as WirePeer } from "./wire.js" */

/**
 * Properties are enumerable only if there are any, so a game that has none logs and sends its peers without them.
 * @param {WirePeer & {away?: boolean, properties?: Properties}} from
 * @param {{master?: boolean, away?: boolean, properties?: Properties}} [changes]
 * @returns {Peer}
 */
export function newPeer(from, changes = {}) {
  const { id, name } = from;
  const { master = from.master, away = from.away, properties = from.properties ?? NO_PROPERTIES } = changes;
  const peer = /** @type {Peer} */ (away ? { id, name, master, away } : { id, name, master });
  return Object.defineProperty(peer, "properties", { value: properties, enumerable: !isEmpty(properties) });
}

/**
 * @param {WirePeer[]} peers
 * @param {number[]} [away]
 * @param {Record<string, Properties>} [properties] By id.
 */
export function newRoster(peers, away = [], properties = {}) {
  const complete = (/** @type {WirePeer} */ peer) =>
    newPeer(peer, { away: away.includes(peer.id), properties: toProperties(properties[peer.id]) });
  return new Map(peers.map((peer) => [peer.id, complete(peer)]));
}

/**
 * Returns a member, who may be this client.
 * @param {Seat} seat
 * @param {number | undefined} id
 */
export function member({ view, master, state, peers }, id) {
  if (id === undefined) return undefined;
  return id === view.id ? newPeer({ id, name: view.name, master, properties: state.mine }) : peers.get(id);
}

/**
 * @param {Seat} seat
 * @param {WirePeer} told
 * @param {Properties | undefined} properties They count only for a new peer.
 */
export function updatePeer(seat, told, properties) {
  const { channel, peers, view } = seat;
  if (told.id === view.id) return;
  const old = peers.get(told.id);
  const peer = newPeer(told, { away: old?.away, properties: old?.properties ?? toProperties(properties) });
  if (old?.name === peer.name) {
    if (peer.master) setMaster(seat, peer.id);
    else peers.set(peer.id, peer);
    return;
  }
  peers.set(peer.id, peer);
  if (old) view.emit("peerRenamed", { channel, peer, oldName: old.name });
  else view.emit("peerJoined", { channel, peer });
}

/**
 * @param {Seat} seat
 * @param {number} id
 */
export function removePeer(seat, id) {
  const peer = seat.peers.get(id);
  if (!peer) return;
  seat.peers.delete(id);
  seat.session?.outbox.forgetKicksOf(seat, id);
  seat.view.emit("peerLeft", { channel: seat.channel, peer });
}

/**
 * @param {Seat} seat
 * @param {number} id
 * @param {boolean} away
 */
export function setAway(seat, id, away) {
  const old = seat.peers.get(id);
  if (!old || Boolean(old.away) === away) return;
  const peer = newPeer(old, { away });
  seat.peers.set(id, peer);
  seat.view.emit(away ? "peerAway" : "peerBack", { channel: seat.channel, peer });
}

/**
 * Tells of a new master once, though the relay may say it in two ways.
 * @param {Seat} seat
 * @param {number | undefined} id
 */
export function setMaster(seat, id) {
  const { view } = seat;
  const isSelf = id !== undefined && id === view.id;
  const changed = [...seat.peers.values()].filter((peer) => peer.master !== (peer.id === id));
  if (changed.length === 0 && seat.master === isSelf) return;
  seat.master = isSelf;
  for (const peer of changed) seat.peers.set(peer.id, newPeer(peer, { master: !peer.master }));
  view.emit("masterChanged", { channel: seat.channel, master: member(seat, id) });
}

/**
 * Tells how the present roster differs, to a client that has missed the changes. The peers that it knew keep their properties.
 * @param {Seat} seat
 * @param {Map<number, Peer>} present
 * @param {boolean} isMaster
 */
export function replaceRoster(seat, present, isMaster) {
  for (const id of [...seat.peers.keys()]) if (!present.has(id)) removePeer(seat, id);
  for (const { id, name, properties, away = false } of present.values()) {
    const old = seat.peers.get(id);
    if (old?.name !== name) updatePeer(seat, { id, name, master: old?.master ?? false }, properties);
    setAway(seat, id, away);
  }
  setMaster(seat, isMaster ? seat.view.id : [...present.values()].find((peer) => peer.master)?.id);
  if (seat.left) return; // A listener may have closed the client.
  seat.peers = new Map([...present].map(([id, peer]) => [id, seat.peers.get(id) ?? peer]));
}
