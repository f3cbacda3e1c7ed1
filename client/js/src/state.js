// These change a channel's properties, lock and limit, and tell the game of it.

import { difference, isEmpty, NO_PROPERTIES, toProperties, withChanges } from "./properties.js";
import { member, newPeer } from "./roster.js";

/** @import { Peer, Seat } from "./channel.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Properties } from "./properties.js" */

/** @typedef {Readonly<{properties: Properties, mine: Properties, locked: boolean, maxPeers: number}>} State */

/** @type {State} */
export const NO_STATE = { properties: NO_PROPERTIES, mine: NO_PROPERTIES, locked: false, maxPeers: 0 };

/**
 * Takes the channel's and the player's own part of a state notice, without events.
 * @param {Seat} seat
 * @param {Notice | undefined} notice None if the relay has no such state.
 */
export function takeState(seat, notice) {
  seat.state = {
    properties: toProperties(notice?.properties),
    mine: toProperties(notice?.peers?.[seat.view.id ?? ""]),
    locked: notice?.locked ?? false,
    maxPeers: notice?.maxPeers ?? 0,
  };
}

/**
 * Replaces all that the client knows by a state notice.
 * @param {Seat} seat
 * @param {Notice | undefined} notice
 */
export function replaceState(seat, notice) {
  const { state, peers } = seat;
  takeState(seat, notice);
  seat.peers = new Map();
  for (const [id, peer] of peers) {
    seat.peers.set(id, newPeer(peer, { properties: toProperties(notice?.peers?.[id]) }));
  }
  tellDifferences(seat, state, peers);
}

/**
 * @param {Seat} seat
 * @param {State} old
 * @param {Map<number, Peer>} oldPeers
 */
export function tellDifferences(seat, old, oldPeers) {
  const { channel, state, view } = seat;
  tellChanges(seat, difference(old.properties, state.properties), undefined);
  tellChanges(seat, difference(old.mine, state.mine), member(seat, view.id));
  for (const peer of [...seat.peers.values()]) {
    const oldPeer = oldPeers.get(peer.id);
    if (oldPeer?.name === peer.name) tellChanges(seat, difference(oldPeer.properties, peer.properties), peer);
  }
  if (state.locked !== old.locked) view.emit("lockChanged", { channel, locked: state.locked });
  if (state.maxPeers !== old.maxPeers) view.emit("maxPeersChanged", { channel, maxPeers: state.maxPeers });
}

/**
 * Applies a properties notice.
 * @param {Seat} seat
 * @param {Notice} notice
 */
export function applyWrite(seat, { peer: id, by, changes: parsed }) {
  const { state, peers, view } = seat;
  const changes = toProperties(parsed);
  if (id === undefined) {
    seat.state = { ...state, properties: withChanges(state.properties, changes) };
  } else if (id === view.id) {
    seat.state = { ...state, mine: withChanges(state.mine, changes) };
  } else {
    const peer = peers.get(id);
    if (!peer) return;
    peers.set(id, newPeer(peer, { properties: withChanges(peer.properties, changes) }));
  }
  tellChanges(seat, changes, member(seat, id), member(seat, by));
}

/**
 * @param {Seat} seat
 * @param {boolean} locked
 */
export function setLocked(seat, locked) {
  if (seat.state.locked === locked) return;
  seat.state = { ...seat.state, locked };
  seat.view.emit("lockChanged", { channel: seat.channel, locked });
}

/**
 * @param {Seat} seat
 * @param {number} maxPeers
 */
export function setMaxPeers(seat, maxPeers) {
  if (seat.state.maxPeers === maxPeers) return;
  seat.state = { ...seat.state, maxPeers };
  seat.view.emit("maxPeersChanged", { channel: seat.channel, maxPeers });
}

/**
 * @param {Seat} seat
 * @param {Properties} changes
 * @param {Peer | undefined} peer
 * @param {Peer} [by]
 */
function tellChanges(seat, changes, peer, by) {
  if (!isEmpty(changes)) seat.view.emit("properties", { channel: seat.channel, peer, by, changes });
}
