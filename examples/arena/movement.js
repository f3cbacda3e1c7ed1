// Where the players are. Each moves itself and tells the others in blasts, which are messages that may be lost.
// A lost position does no harm, because the next one replaces it.

import { DASH_COOLDOWN, DASH_TIME, launch, randomPoint, STUN_TIME, slide, touchesPlayer } from "./rules.js";

/** @import { Channel, Client, Message } from "@bobbin-relay/client" */
/** @import { Body, Point } from "./rules.js" */

/** @typedef {Body & {stunned: boolean}} Skater */

// Subchannels tell the kinds of message apart.
const POSITION = 1;
const SHOVE = 2;

/** For how many seconds another player is assumed to slide on after its last position. */
const MAX_GUESS = 0.15;
/** The higher it is, the closer another player is drawn to its latest position, and the less smoothly. */
const CATCH_UP = 20;
const NO_STEERING = { x: 0, y: 0 };

export class Movement {
  /** @type {Skater} */
  me = { ...randomPoint(), vx: 0, vy: 0, stunned: false };
  /** @type {Map<number, {latest: Skater, age: number, shown: Skater}>} By peer id. */
  others = new Map();
  #room;
  #dashedAt = -Infinity;
  #stunnedAt = -Infinity;
  /** @type {Set<number>} Whom the present dash has hit. */
  #shoved = new Set();

  /**
   * @param {Client} client
   * @param {Channel} room
   */
  constructor(client, room) {
    this.#room = room;
    client.on("message", (message) => this.#receive(message));
    client.on("peerLeft", ({ peer }) => this.others.delete(peer.id));
    client.on("disconnected", () => this.others.clear());
  }

  /** From 0, just after a dash, to 1, when the next is allowed. */
  get charge() {
    return Math.min((performance.now() - this.#dashedAt) / DASH_COOLDOWN, 1);
  }

  /** @param {Point} steering */
  dash(steering) {
    if (this.charge < 1 || this.me.stunned) return;
    const direction = steering.x || steering.y ? steering : { x: this.me.vx, y: this.me.vy };
    Object.assign(this.me, launch(this.me, direction));
    this.#dashedAt = performance.now();
    this.#shoved.clear();
  }

  /**
   * Moves everyone on by one frame.
   * @param {Point} steering
   * @param {number} seconds
   */
  step(steering, seconds) {
    const stunned = performance.now() - this.#stunnedAt < STUN_TIME;
    this.me = { ...slide(this.me, stunned ? NO_STEERING : steering, seconds), stunned };
    for (const [id, other] of this.others) {
      other.age += seconds;
      other.shown = smooth(other.shown, other.latest, other.age, seconds);
      if (performance.now() - this.#dashedAt < DASH_TIME && touchesPlayer(this.me, other.shown)) this.#shove(id);
    }
  }

  /** Call it at a fixed rate, not in every frame. */
  sendPosition() {
    const { x, y, vx, vy, stunned } = this.me;
    this.#room.blast([x, y, vx, vy, Number(stunned)].map(Math.round), { subchannel: POSITION });
  }

  /**
   * A shove is a blast too, because a late one is worse than a lost one.
   * @param {number} id
   */
  #shove(id) {
    if (this.#shoved.has(id)) return;
    this.#shoved.add(id);
    this.#room.blast([this.me.vx, this.me.vy].map(Math.round), { subchannel: SHOVE, to: id });
  }

  /** @param {Message} message */
  #receive({ from, subchannel, data }) {
    // The relay does not look into messages, so another player can send anything.
    if (!from || !Array.isArray(data) || !data.every(Number.isSafeInteger)) return;
    if (subchannel === POSITION && data.length === 5) {
      const [x, y, vx, vy, stunned] = data;
      const latest = { x, y, vx, vy, stunned: stunned === 1 };
      this.others.set(from.id, { latest, age: 0, shown: this.others.get(from.id)?.shown ?? latest });
    } else if (subchannel === SHOVE && data.length === 2) {
      Object.assign(this.me, launch(this.me, { x: data[0], y: data[1] }));
      this.#stunnedAt = performance.now();
    }
  }
}

/**
 * Positions come less often than frames. So this guesses where the player has slid since its latest one,
 * and moves what is shown a part of the way there.
 * @param {Skater} shown
 * @param {Skater} latest
 * @param {number} age Seconds since the latest position came.
 * @param {number} seconds Since the last frame.
 * @returns {Skater}
 */
function smooth(shown, latest, age, seconds) {
  const guess = slide(latest, NO_STEERING, Math.min(age, MAX_GUESS));
  const part = 1 - Math.exp(-CATCH_UP * seconds);
  return { ...latest, x: shown.x + (guess.x - shown.x) * part, y: shown.y + (guess.y - shown.y) * part };
}
