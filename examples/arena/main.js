// Start reading here: the menu, the three ways into a room, and the game's loop.

import { Client, RelayError } from "@bobbin-relay/client";
import { draw } from "./draw.js";
import { element, showHUD, showPickup } from "./hud.js";
import { Input } from "./input.js";
import { Match } from "./match.js";
import { Movement } from "./movement.js";
import { GEM_KEYS, MAX_PLAYERS, touchesGem } from "./rules.js";

/** @import { Channel } from "@bobbin-relay/client" */

/** A quick match and a private room both get a name such as "arena-K7QX2M". The end is the room code. */
const POOL = "arena";
const PREFIX = `${POOL}-`;
const TICK = 50;
/** A longer frame is cut to so many seconds, so that nobody jumps through a gem. */
const MAX_FRAME = 0.04;

/** @type {Record<string, string>} The relay's reason codes that a player can do something about. */
const EXPLANATIONS = {
  unknown_channel: "No room has that code.",
  channel_full: "That room is full.",
  name_taken: "Someone in that room has your name.",
};

/** @type {{match: Match, movement: Movement} | undefined} It is exported for tests and the browser's console. */
export let game;

const canvas = /** @type {HTMLCanvasElement} */ (element("canvas"));
const choices = /** @type {HTMLFieldSetElement} */ (element("choices"));
const nameField = /** @type {HTMLInputElement} */ (element("name"));
const codeField = /** @type {HTMLInputElement} */ (element("code"));
/** @type {Input} */
const input = new Input(element("game"), element("dash"), () => game?.movement.dash(input.steering));

/** @returns {Promise<string[]>} One balancer's URL, or several nodes'. */
async function relayURLs() {
  const given = new URLSearchParams(location.search).getAll("relay");
  if (given.length > 0) return given;
  const response = await fetch("./relays.json");
  return response.json();
}

/** @param {(client: Client) => Promise<Channel>} findRoom */
async function enter(findRoom) {
  choices.disabled = true;
  const name = nameField.value.trim() || nameField.placeholder;
  sessionStorage.setItem("name", name);
  let client;
  try {
    client = new Client(await relayURLs(), { name });
    await client.connect();
    play(client, await findRoom(client));
  } catch (error) {
    client?.close();
    showMenu(error);
  }
}

/**
 * There is no code here for a lost connection or a dead node. The client resumes by itself.
 * @param {Client} client
 * @param {Channel} room
 */
function play(client, room) {
  const match = new Match(client, room);
  const movement = new Movement(client, room);
  game = { match, movement };
  showRoom(room.name.slice(PREFIX.length));
  showHUD(match);

  // A hidden tab gets no frames, but its timers still run. So all that the others rely on is on a timer.
  const timer = setInterval(() => {
    movement.sendPosition();
    match.update();
    showHUD(match);
  }, TICK);

  let lastTime = performance.now();
  let frame = requestAnimationFrame(function step() {
    const time = performance.now();
    movement.step(input.steering, Math.min((time - lastTime) / 1000, MAX_FRAME));
    lastTime = time;
    if (match.phase === "playing" && !movement.me.stunned) {
      for (const [key, gem] of match.gems) if (touchesGem(movement.me, gem)) match.claim(key, gem);
    }
    draw(canvas, match, movement);
    frame = requestAnimationFrame(step);
  });

  let before = room.properties;
  client.on("properties", ({ changes, by }) => {
    const taken = GEM_KEYS.find((key) => changes[key] && before[key]);
    const taker = match.players.find((player) => player.id === by?.id);
    if (taken && taker && !changes.round) showPickup(before[taken], taker.color);
    before = room.properties;
  });

  /** @param {unknown} [reason] */
  const quit = (reason) => {
    if (game?.match !== match) return;
    game = undefined;
    clearInterval(timer);
    cancelAnimationFrame(frame);
    client.close();
    showMenu(reason);
  };
  client.on("left", ({ reason }) => quit(reason));
  client.on("closed", ({ reason }) => quit(reason));
  element("leave").onclick = () => quit();
  element("ready").onclick = () => match.setReady();
}

/** @param {string} code */
function showRoom(code) {
  // The page's address is now an invitation, and a reload comes back to the room.
  history.replaceState(null, "", `#${code}`);
  element("room").textContent = code;
  element("menu").hidden = true;
  element("game").hidden = false;
}

/** @param {unknown} [error] */
function showMenu(error) {
  history.replaceState(null, "", location.pathname + location.search);
  const explanation = error instanceof RelayError ? EXPLANATIONS[error.code] : undefined;
  element("error").textContent = explanation ?? (error instanceof Error ? `Cannot play: ${error.message}` : "");
  element("game").hidden = true;
  element("menu").hidden = false;
  choices.disabled = false;
}

function joinByCode() {
  // With `existing`, a mistyped code is refused instead of making an empty room.
  return enter((client) => client.join(PREFIX + codeField.value.trim(), { existing: true }));
}

element("match").onclick = () => enter((client) => client.match(POOL, { maxPeers: MAX_PLAYERS }));
element("create").onclick = () => enter((client) => client.create({ prefix: PREFIX, maxPeers: MAX_PLAYERS }));
element("join").onsubmit = (event) => {
  event.preventDefault();
  joinByCode();
};

nameField.placeholder = `Player ${Math.ceil(Math.random() * 9999)}`;
nameField.value = sessionStorage.getItem("name") ?? "";
codeField.value = location.hash.slice(1);
// Someone who follows an invitation chooses a name first.
if (codeField.value && nameField.value) joinByCode();
else choices.disabled = false;
