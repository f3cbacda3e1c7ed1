// A resumable player that counts aloud in a channel until its input ends. It prints what record.noteLine reads.

import { Client } from "../../../../client/js/src/index.js";

const [url, name, channelName] = process.argv.slice(2);
const RELIABLE = 0;
const BLASTED = 1;

const client = new Client(url, { name, timeout: 60000 });
client.on("message", ({ from, subchannel, blast, data }) => {
  if (subchannel === RELIABLE) console.log(`heard ${from?.name} ${data}`);
  else if (blast) console.log(`blast ${from?.name} ${data}`);
});
client.on("peerLeft", ({ peer }) => console.log(`left ${peer.name}`));
client.on("left", ({ reason }) => console.log(`is out of the channel: ${reason?.code}`));
client.on("disconnected", ({ reason }) => console.log(`starts anew: ${reason.code}`));
client.on("resumed", ({ missed }) => {
  if (missed.length > 0) console.log("has missed messages");
});
await client.connect();
const channel = await client.join(channelName);

let count = 0;
const counting = setInterval(() => {
  count++;
  channel.send(count, { subchannel: RELIABLE });
  channel.blast(count, { subchannel: BLASTED });
  console.log(`sent ${name} ${count}`);
}, 100);

process.stdin.resume().on("end", () => {
  clearInterval(counting);
  client.close();
});
