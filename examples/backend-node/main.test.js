import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { player, startCluster, temporaryFolder } from "../../client/js/test/nodes.js";
import { PATIENCE, Queue } from "../../client/js/test/support.js";

test("the Node backend seats players of two nodes in a locked match", async (t) => {
  const tokenFile = join(temporaryFolder(t), "token");
  writeFileSync(tokenFile, "s3cret");
  const { nodes, urls } = await startCluster(t, 2, "--backend-listen=127.0.0.1:0", `--backend-token-file=${tokenFile}`);
  const { backend, admin } = nodes[0].listeners;
  const child = spawn(process.execPath, [fileURLToPath(new URL("main.js", import.meta.url)), backend], {
    env: { BACKEND_TOKEN: "s3cret" },
    stdio: ["ignore", "pipe", "pipe"],
  });
  t.after(() => child.kill("SIGKILL"));
  const output = new Queue();
  for (const stream of [child.stdout, child.stderr]) createInterface(stream).on("line", (line) => output.push(line));
  assert.equal(await output.next(() => true), "waiting for players");

  const players = [await player(t, urls[0], { name: "Ann" }), await player(t, urls[1], { name: "Bob" })];
  for (const { client } of players) client.sendToServer("play");
  const { channel } = await players[0].events.next(
    (event) => event.type === "joined" && event.channel.name !== "lobby",
  );
  const read = async () => (await fetch(`http://${admin}/api/v1/channel?name=${channel.name}`)).json();
  let match = await read();
  for (
    const deadline = Date.now() + PATIENCE;
    !match.properties.started && Date.now() < deadline;
    match = await read()
  ) {
    await setTimeout(20);
  }
  assert.deepEqual(match.properties, { map: "ice", started: true });
  assert.deepEqual(match.rules, { maxPeers: 2, master: "oldest", writers: "master", hidden: true });
  assert.deepEqual(match.members.map(({ peer }) => peer.name).sort(), ["Ann", "Bob"]);
  assert.deepEqual(
    match.members.map(({ properties }) => properties.team),
    ["red", "blue"],
  );

  const stranger = await player(t, urls[1], { name: "Eve" });
  await assert.rejects(stranger.client.join(channel.name), { code: "channel_locked" });
  assert.deepEqual(output.items, []);
});
