// The text around the arena. Names come from other players, so they are only ever set as text, never as HTML.

import { SIZE } from "./rules.js";

/** @import { Match, Player } from "./match.js" */
/** @import { Gem } from "./rules.js" */

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Match} match */
export function showHUD(match) {
  const { phase, players, round, client } = match;
  const betweenRounds = phase === "lobby" || phase === "over";
  const secondsLeft = round ? Math.ceil((round.endsAt - Math.max(client.now(), round.startsAt)) / 1000) : 0;
  element("game").dataset.phase = phase;
  element("ready").hidden = !betweenRounds || players.some((player) => player.me && player.ready);
  element("players").replaceChildren(...players.map((player) => row(player, betweenRounds)));
  setText("ready", phase === "over" ? "Play again" : "Ready");
  setText("clock", betweenRounds ? "" : `${Math.max(secondsLeft, 0)} s`);
  setText("banner", banner(match));
}

/**
 * Lets a gem's value rise from where it was.
 * @param {Gem} gem
 * @param {string} color
 */
export function showPickup({ x, y, value }, color) {
  const label = span("pickup", `+${value}`);
  Object.assign(label.style, { left: `${(100 * x) / SIZE}%`, top: `${(100 * y) / SIZE}%`, color });
  element("stage").append(label);
  setTimeout(() => label.remove(), 800);
}

/** @param {Match} match */
function banner({ client, room, round, phase, players }) {
  if (client.interrupted || !room.joined) return "Reconnecting…";
  if (!round) return players.length > 1 ? "Waiting until all are ready" : "Share the room code, or play alone";
  if (phase === "countdown") return String(Math.max(Math.ceil((round.startsAt - client.now()) / 1000), 1));
  if (phase === "playing") return "";
  const [first, second] = players;
  return first.score === second?.score ? "It is a draw" : `${first.name} wins with ${first.score}`;
}

/**
 * @param {Player} player
 * @param {boolean} betweenRounds
 */
function row({ name, color, score, me, host, ready, away }, betweenRounds) {
  const notes = [me && "you", host && "host", away && "away", betweenRounds && ready && "ready"];
  const item = document.createElement("li");
  item.style.borderColor = color;
  item.append(span("name", name), span("notes", notes.filter(Boolean).join(" · ")), span("score", String(score)));
  return item;
}

/** @type {(className: string, textContent: string) => HTMLElement} */
const span = (className, textContent) => Object.assign(document.createElement("span"), { className, textContent });

/**
 * Leaves equal text alone, so that a screen reader does not repeat it.
 * @param {string} id
 * @param {string} text
 */
function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}
