// The twin of player/main.go. Its first argument is the path of the client to use.

import { createInterface } from "node:readline";

const [source, name, firstRelay, ...roomNames] = process.argv.slice(2);
const { Client } = await import(source);

let relay = firstRelay;
class RedirectedSocket extends WebSocket {
  constructor(_url, protocol) {
    super(`ws://${relay}/`, protocol);
  }
}

const client = new Client(`ws://${relay}/`, { name, timeout: 60000, WebSocket: RedirectedSocket });
client.on("message", ({ from, channel, data }) => console.log(`heard ${from.name} ${channel.name} ${data}`));
client.on("peerLeft", ({ peer, channel }) => console.log(`left ${peer.name} ${channel.name}`));
client.on("left", ({ channel, reason }) => console.log(`removed ${channel.name} ${reason?.code}`));
client.on("disconnected", ({ reason }) => console.log(`disconnected ${reason.code}`));
client.on("closed", ({ reason }) => console.log(`closed ${reason?.code}`));
await client.connect();
const rooms = [];
for (const roomName of roomNames) rooms.push(await client.join(roomName));
console.log("ready");

for await (const line of createInterface(process.stdin)) {
  const [command, argument] = line.split(" ");
  if (command === "relay") {
    relay = argument;
    console.log("redirected");
    continue;
  }
  for (const room of rooms) {
    try {
      room.send(Number(argument));
    } catch {
      // The others notice what is missing.
    }
  }
}
process.exit();
