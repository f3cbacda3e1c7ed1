import { Client } from "@bobbin-relay/client";

const client = new Client("ws://127.0.0.1:6121", { name: `Player ${Math.ceil(Math.random() * 1e6)}` });
await client.connect();
const room = await client.match("race", { maxPeers: 4, properties: { round: 0 } }); // quick match
addEventListener("pointermove", ({ x, y }) => room.blast({ x, y })); // fast, and may be lost
client.on("message", ({ from, data }) => console.log(from?.name, "points at", data));
const win = (round = 0) => room.set({ round: round + 1 }, { expect: { round } }); // one winner a round
addEventListener("click", () => win(room.properties.round).catch((error) => console.log(error.code)));
client.on("properties", ({ by }) => document.body.append(` ${by?.name} wins round ${room.properties.round}.`));
