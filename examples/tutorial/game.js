import { Client } from "@bobbin-relay/client";

const relays = ["ws://127.0.0.1:6121", "ws://127.0.0.1:6122", "ws://127.0.0.1:6123"];
const client = new Client(relays, { name: `Player ${Math.ceil(Math.random() * 1e6)}` });
await client.connect();
const room = await client.match("mygame", { maxPeers: 4 });

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

setInterval(() => {
  const names = [client.name, ...room.peers.map((peer) => peer.name)];
  const lines = names.map((name) => `${name}: ${room.properties.scores?.[name] ?? 0}`);
  element("scores").textContent = lines.join("\n");
}, 100);

const me = { x: 200, y: 200 };
const keys = new Set();
addEventListener("keydown", (event) => keys.add(event.key));
addEventListener("keyup", (event) => keys.delete(event.key));
addEventListener("blur", () => keys.clear());

/** @type {(dot: HTMLElement, point: {x: number, y: number}) => void} */
function place(dot, { x, y }) {
  dot.style.translate = `${x}px ${y}px`;
}

/** @param {string} className */
function newDot(className) {
  const dot = document.createElement("div");
  dot.className = className;
  return element("field").appendChild(dot);
}

/** @type {(position: number, less: string, more: string) => number} */
function move(position, less, more) {
  const direction = Number(keys.has(more)) - Number(keys.has(less));
  return Math.max(15, Math.min(position + 4 * direction, 385));
}

const myDot = newDot("me");
setInterval(() => {
  me.x = move(me.x, "ArrowLeft", "ArrowRight");
  me.y = move(me.y, "ArrowUp", "ArrowDown");
  place(myDot, me);
}, 16);

setInterval(() => room.blast(me), 50);

const dots = new Map();
client.on("message", ({ from, data }) => {
  const { x, y } = Object(data);
  if (!from || !Number.isFinite(x) || !Number.isFinite(y)) return;
  if (!dots.has(from.id)) dots.set(from.id, newDot("other"));
  place(dots.get(from.id), { x, y });
});
client.on("peerLeft", ({ peer }) => {
  dots.get(peer.id)?.remove();
  dots.delete(peer.id);
});

/** @param {import("@bobbin-relay/client").RelayError} error */
function ignoreConflict(error) {
  if (error.code !== "conflict") console.warn(error);
}

const randomPoint = () => ({ x: 20 + Math.floor(Math.random() * 360), y: 20 + Math.floor(Math.random() * 360) });
const nextRound = () => (room.properties.round ?? 0) + 1;
const isPlaying = () => client.now() >= room.properties.startsAt && client.now() < room.properties.endsAt;

element("ready").onclick = () => room.setMine({ readyFor: nextRound() }).catch(ignoreConflict);

setInterval(() => {
  const { round, endsAt = 0 } = room.properties;
  const everyone = [room.mine, ...room.peers.map((peer) => peer.properties)];
  const allReady = everyone.every((player) => player.readyFor === nextRound());
  if (!room.master || !allReady || client.now() < endsAt) return;
  const startsAt = client.now() + 3000;
  const changes = { round: nextRound(), startsAt, endsAt: startsAt + 30000, gem: randomPoint(), scores: {} };
  room.set(changes, { expect: { round } }).catch(ignoreConflict);
}, 250);

function statusText() {
  const { startsAt = 0, endsAt = 0 } = room.properties;
  const now = client.now();
  if (now < startsAt) return `Starting in ${Math.ceil((startsAt - now) / 1000)}`;
  if (now < endsAt) return `${Math.ceil((endsAt - now) / 1000)} seconds left`;
  return room.mine.readyFor === nextRound() ? "Waiting for the others" : "Press Ready";
}

setInterval(() => {
  element("status").textContent = statusText();
}, 100);

let claiming = false;
setInterval(async () => {
  const { gem, scores } = room.properties;
  const playing = isPlaying();
  element("gem").hidden = !playing;
  if (!playing) return;
  place(element("gem"), gem);
  if (claiming || Math.hypot(gem.x - me.x, gem.y - me.y) > 30) return;

  claiming = true;
  const changes = { gem: randomPoint(), scores: { ...scores, [client.name]: (scores[client.name] ?? 0) + 1 } };
  await room.set(changes, { expect: { gem, scores } }).catch(ignoreConflict);
  claiming = false;
}, 16);
