// What all players must agree on: the round, the gems, the scores and who is ready.
// It is all in properties. The relay keeps those, so a late joiner and a new host have nothing to ask for.

import { RelayError } from "@bobbin-relay/client";
import { COLORS, GEM_KEYS, newGem, nextRoundNumber, phaseOf, scoreKey, startRound } from "./rules.js";

/** @import { Channel, Client } from "@bobbin-relay/client" */
/** @import { Gem, Round } from "./rules.js" */

/** For how many milliseconds the others wait for the host to start or end a round. */
const HOST_PATIENCE = 2000;

/**
 * @typedef {object} Player
 * @property {number} id
 * @property {string} name
 * @property {string} color
 * @property {number} score
 * @property {boolean} me
 * @property {boolean} host
 * @property {boolean} ready
 * @property {boolean} away It has lost its connection, and the relay is keeping its seat.
 */

export class Match {
  /** @type {Set<string>} The keys of the gems that this player has asked for, until the relay answers. */
  #claimed = new Set();
  #lastClaim = Promise.resolve();
  #updating = false;
  #nothingDueAt = 0;

  /**
   * @param {Client} client
   * @param {Channel} room
   */
  constructor(client, room) {
    this.client = client;
    this.room = room;
  }

  /** @returns {Round | undefined} */
  get round() {
    return this.room.properties.round;
  }

  get phase() {
    return phaseOf(this.round, this.client.now());
  }

  /**
   * The gems to be had, by key. A claimed one is left out at once, so that a pickup feels immediate.
   * @returns {[string, Gem][]}
   */
  get gems() {
    if (this.round?.over !== false) return [];
    return GEM_KEYS.filter((key) => !this.#claimed.has(key)).map((key) => [key, this.room.properties[key]]);
  }

  /**
   * Everyone in the room, with the highest score first.
   * @returns {Player[]}
   */
  get players() {
    const { client, room } = this;
    const me = { id: client.id ?? 0, name: client.name, master: room.master, properties: room.mine, away: false };
    const players = [me, ...room.peers].map((peer) => ({
      id: peer.id,
      name: peer.name,
      color: COLORS.includes(peer.properties.color) ? peer.properties.color : "gray",
      score: room.properties[scoreKey(peer.name)] ?? 0,
      me: peer === me,
      host: peer.master,
      ready: peer.properties.readyFor === nextRoundNumber(this.round),
      away: Boolean(peer.away),
    }));
    return players.sort((a, b) => b.score - a.score || a.id - b.id);
  }

  /** The property names the round, so nobody has to reset it afterwards. */
  setReady() {
    return this.room.setMine({ readyFor: nextRoundNumber(this.round) }).catch(tolerate);
  }

  /**
   * Asks for a gem. Claims take turns, because each adds to the score that the one before has left.
   * @param {string} key
   * @param {Gem} gem
   */
  claim(key, gem) {
    const { round } = this;
    this.#claimed.add(key);
    this.#lastClaim = this.#lastClaim
      .then(() => this.#take(key, gem, round))
      .catch(tolerate)
      .finally(() => this.#claimed.delete(key));
    return this.#lastClaim;
  }

  /** Makes the writes that are due. Call it several times a second. */
  async update() {
    if (this.#updating || !this.room.joined) return;
    this.#updating = true;
    try {
      await this.#pickColor();
      await this.#host();
    } catch (error) {
      tolerate(error);
    } finally {
      this.#updating = false;
    }
  }

  /**
   * One write replaces the gem and raises the score, and only if the gem is still there and the round still on.
   * Of two players who reach a gem together, the relay lets one win and tells the other "conflict".
   * @param {string} key
   * @param {Gem} gem
   * @param {Round | undefined} round
   */
  #take(key, gem, round) {
    const myKey = scoreKey(this.client.name);
    const score = this.room.properties[myKey];
    const changes = { [key]: newGem(), [myKey]: (score ?? 0) + gem.value };
    return this.room.set(changes, { expect: { [key]: gem, [myKey]: score, round } });
  }

  /** If two players pick one color at once, the one with the higher id picks again. */
  async #pickColor() {
    const { mine, peers } = this.room;
    const myID = this.client.id ?? 0;
    if (mine.color && !peers.some((peer) => peer.properties.color === mine.color && peer.id < myID)) return;
    const color = COLORS.find((color) => peers.every((peer) => peer.properties.color !== color));
    if (color) await this.room.setMine({ color });
  }

  /**
   * The host is the channel's master. It starts and ends rounds, and keeps no state of its own.
   * A host whose connection is down keeps the role for a while. So if it is late the others stand in,
   * and `expect` lets only one of their writes count.
   */
  async #host() {
    const { room, round } = this;
    const now = this.client.now();
    const changes = this.#dueChanges(now);
    if (!changes) this.#nothingDueAt = now;
    else if (room.master || now - this.#nothingDueAt > HOST_PATIENCE) await room.set(changes, { expect: { round } });
  }

  /**
   * Returns the write that ends or starts a round, if it is time for one.
   * @param {number} now
   */
  #dueChanges(now) {
    const { room, round, players } = this;
    if (round && !round.over) return now >= round.endsAt ? { round: { ...round, over: true } } : undefined;
    return players.every((player) => player.ready || player.away) ? startRound(room.properties, now) : undefined;
  }
}

/**
 * A failed write needs no repair: the properties say what holds, and the game acts on them again.
 * @param {unknown} error
 */
function tolerate(error) {
  if (!(error instanceof RelayError)) throw error;
  if (error.code !== "conflict") console.warn(`A write failed with ${error.code}: ${error.message}`);
}
