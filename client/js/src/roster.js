// These change a channel's roster, and tell the game of it.

/** @import { Peer, Seat } from "./channel.js" */
/** @import { Incoming } from "./wire.js" */

/**
 * @param {Peer} peer
 * @param {boolean | undefined} away
 * @returns {Peer}
 */
function withAway({ id, name, master }, away) {
  return away ? { id, name, master, away } : { id, name, master };
}

/**
 * @param {Peer[]} peers
 * @param {number[]} [away]
 */
export function newRoster(peers, away = []) {
  return new Map(peers.map((peer) => [peer.id, withAway(peer, away.includes(peer.id))]));
}

/**
 * @param {Seat} seat
 * @param {Peer} told
 */
export function updatePeer(seat, told) {
  const { channel, peers, view } = seat;
  if (told.id === view.id) return;
  const old = peers.get(told.id);
  const peer = withAway(told, old?.away);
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
  const peer = withAway(old, away);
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
  const self = id !== undefined && id === view.id ? { id, name: view.name, master: true } : undefined;
  const changed = [...seat.peers.values()].filter((peer) => peer.master !== (peer.id === id));
  if (changed.length === 0 && seat.master === Boolean(self)) return;
  seat.master = Boolean(self);
  for (const peer of changed) seat.peers.set(peer.id, { ...peer, master: !peer.master });
  const master = self ?? (id === undefined ? undefined : seat.peers.get(id));
  view.emit("masterChanged", { channel: seat.channel, master });
}

/**
 * Tells how the present roster differs, to a client that has missed the changes.
 * @param {Seat} seat
 * @param {Extract<Incoming, {type: "join"}>} joined
 * @param {number[]} [away]
 */
export function replaceRoster(seat, { peers, master }, away) {
  const present = newRoster(peers, away);
  for (const id of [...seat.peers.keys()]) if (!present.has(id)) removePeer(seat, id);
  for (const { id, name, away: isAway = false } of present.values()) {
    if (seat.peers.get(id)?.name !== name) updatePeer(seat, { id, name, master: seat.peers.get(id)?.master ?? false });
    setAway(seat, id, isAway);
  }
  setMaster(seat, master ? seat.view.id : peers.find((peer) => peer.master)?.id);
  if (!seat.left) seat.peers = present; // A listener may have closed the client.
}
