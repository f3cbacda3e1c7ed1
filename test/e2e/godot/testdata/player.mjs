// Joins a Godot player's channel, and answers what it finds there.

import { Client } from "../../../../client/js/src/index.js";

const [url, name] = process.argv.slice(2);
const client = new Client(url, { name: "Jess", timeout: 60000 });
client.on("message", ({ channel, from, kind, data, subchannel }) => {
  if (subchannel === 1) channel.send({ from: from.name, kind, data: kind === "binary" ? [...data] : data });
});
client.on("properties", ({ channel, by, changes }) => {
  if (changes.turn === "Jess") channel.set({ turn: by.name, moves: 1 }, { expect: { turn: "Jess" } });
});
await client.connect();
const channel = await client.join(name, { existing: true, mine: { language: "JavaScript" } });
await channel.setMine({ saw: { channel: channel.properties, host: channel.peers[0].properties } });
