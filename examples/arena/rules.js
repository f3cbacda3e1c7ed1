// The game's rules. Nothing here knows of the network or the page.
// Lengths are in arena units, speeds in units a second, and times in milliseconds.

export const SIZE = 600;
export const RADIUS = 20;
export const COLORS = ["#ff8a6b", "#4fd8c0", "#a99bff", "#6bb8ff", "#ff8fc7", "#b6e35c"];
export const MAX_PLAYERS = COLORS.length;
export const ROUND_TIME = 45000;
export const COUNTDOWN_TIME = 3000;
export const DASH_TIME = 300;
export const DASH_COOLDOWN = 1500;
export const DASH_SPEED = 750;
export const STUN_TIME = 1000;

/** Each gem is a property of its own, so that players who take different gems do not conflict. */
export const GEM_KEYS = ["gem:1", "gem:2", "gem:3", "gem:4", "gem:5"];

const GEM_RADIUS = 12;
const MARGIN = 50;
const ACCELERATION = 1000;
const FRICTION = 3;

/** @typedef {{x: number, y: number}} Point */
/** @typedef {Point & {vx: number, vy: number}} Body */
/** @typedef {Point & {value: number}} Gem */
/** @typedef {{number: number, startsAt: number, endsAt: number, over: boolean}} Round Times are the shared clock's. */
/** @typedef {"lobby" | "countdown" | "playing" | "over"} Phase */

/**
 * Scores go by name, which is unique in a room. So a player who reloads the page keeps its score.
 * @param {string} name
 */
export const scoreKey = (name) => `score:${name}`;

/** @returns {Point} */
export function randomPoint() {
  const coordinate = () => Math.round(MARGIN + Math.random() * (SIZE - 2 * MARGIN));
  return { x: coordinate(), y: coordinate() };
}

/** @returns {Gem} */
export function newGem() {
  return { ...randomPoint(), value: Math.random() < 0.2 ? 5 : 1 };
}

/**
 * Each player works the phase out from the shared clock, so all start together without a "go" message.
 * @param {Round | undefined} round
 * @param {number} now
 * @returns {Phase}
 */
export function phaseOf(round, now) {
  if (!round) return "lobby";
  if (round.over) return "over";
  return now < round.startsAt ? "countdown" : "playing";
}

/**
 * Returns the changes to a room's properties that start a round.
 * @param {Readonly<Record<string, any>>} properties
 * @param {number} now
 */
export function startRound(properties, now) {
  const startsAt = now + COUNTDOWN_TIME;
  const endsAt = startsAt + (properties.roundTime ?? ROUND_TIME);
  /** @type {Record<string, unknown>} */
  const changes = { round: { number: nextRoundNumber(properties.round), startsAt, endsAt, over: false } };
  for (const key of GEM_KEYS) changes[key] = newGem();
  for (const key of Object.keys(properties)) {
    if (key.startsWith(scoreKey(""))) changes[key] = null; // Null deletes a key.
  }
  return changes;
}

/** @param {Round | undefined} round */
export const nextRoundNumber = (round) => (round?.number ?? 0) + 1;

/**
 * Returns the body a moment later. It slides, and bounces off the walls.
 * @param {Body} body
 * @param {Point} steering Its length is at most 1.
 * @param {number} seconds
 * @returns {Body}
 */
export function slide(body, steering, seconds) {
  const [x, vx] = slideAlong(body.x, body.vx, steering.x, seconds);
  const [y, vy] = slideAlong(body.y, body.vy, steering.y, seconds);
  return { x, y, vx, vy };
}

/**
 * @param {number} position
 * @param {number} speed
 * @param {number} steering
 * @param {number} seconds
 */
function slideAlong(position, speed, steering, seconds) {
  const newSpeed = (speed + steering * ACCELERATION * seconds) * Math.exp(-FRICTION * seconds);
  const wanted = position + newSpeed * seconds;
  const allowed = Math.max(RADIUS, Math.min(wanted, SIZE - RADIUS));
  return [allowed, allowed === wanted ? newSpeed : -newSpeed];
}

/**
 * Returns the body at the speed of a dash. Without a direction, it stays as it is.
 * @param {Body} body
 * @param {Point} direction
 * @returns {Body}
 */
export function launch(body, direction) {
  const length = Math.hypot(direction.x, direction.y);
  if (length === 0) return body;
  return { ...body, vx: (direction.x / length) * DASH_SPEED, vy: (direction.y / length) * DASH_SPEED };
}

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** @type {(player: Point, gem: Point) => boolean} */
export const touchesGem = (player, gem) => distance(player, gem) < RADIUS + GEM_RADIUS;

/** @type {(a: Point, b: Point) => boolean} */
export const touchesPlayer = (a, b) => distance(a, b) < 2 * RADIUS;
