// The client against real nodes.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import { Client } from "../src/index.js";
import { player, startCluster } from "./nodes.js";
import { PATIENCE } from "./support.js";

const wsPackage = createRequire(new URL("../../../tools/js/", import.meta.url))("ws");

test("players on two nodes", async (t) => {
  const { urls } = await startCluster(t, 2);
  const ann = await player(t, urls[0], { name: "Ann" });
  const bob = await player(t, urls[1], { name: "Bob", WebSocket: wsPackage }, "LOBBY");
  const { peer } = await ann.events.nextOf("peerJoined");
  assert.deepEqual(peer, { id: bob.client.id, name: "Bob", master: false });
  assert.deepEqual([ann.room.master, bob.room.name], [true, "lobby"]);

  await t.test("exchange every kind of data", async () => {
    for (const data of ["", "héllo", -7, new Uint8Array(300000).fill(9), { at: [1, 2.5] }]) {
      ann.room.send(data, { subchannel: 4 });
      const message = await bob.events.nextOf("message");
      assert.deepEqual([message.data, message.subchannel, message.from.name], [data, 4, "Ann"]);
    }
    bob.room.send("psst", { to: ann.client.id });
    assert.equal((await ann.events.nextOf("message")).private, true);
  });

  await t.test("blast", async (t) => {
    const repeating = setInterval(() => bob.room.blast({ x: 1 }), 50);
    t.after(() => clearInterval(repeating));
    const { blast, data } = await ann.events.nextOf("message");
    assert.deepEqual([blast, data], [true, { x: 1 }]);
  });

  await t.test("are told why a request is refused", async () => {
    await assert.rejects(bob.client.setName("ann"), { name: "RelayError", code: "name_taken" });
    await assert.rejects(bob.client.join("lobby"), { code: "already_joined" });
    await assert.rejects(bob.client.setToken("nonsense"), { code: "token_invalid" });
    bob.room.kick(ann.client.id);
    assert.equal((await bob.events.nextOf("refused")).reason.code, "not_master");
  });

  await t.test("list, rename, kick and leave", async () => {
    let listed = [];
    for (let tries = 0; listed.length === 0 && tries < 20; tries++) listed = await bob.client.list(); // a slow node's are left out
    assert.equal(listed[0].name, "lobby");
    await bob.client.setName("Rob");
    assert.equal((await ann.events.nextOf("peerRenamed")).oldName, "Bob");
    ann.room.kick(peer);
    assert.equal((await bob.events.nextOf("left")).reason.code, "kicked");
    await ann.room.leave();
    assert.deepEqual(ann.client.channels, []);
  });
});

for (const signal of ["SIGTERM", "SIGKILL"]) {
  test(`a player whose node gets ${signal} returns with token, name and channel`, async (t) => {
    const { nodes, urls, mint } = await startCluster(t, 2, "--drain-timeout=100ms", "--require-token");
    const token = mint("lobby");
    let asked = 0;
    const ann = await player(t, urls[1], { name: "Ann", token });
    const bob = await player(t, urls, { name: "Bob", resume: false, token: async () => ++asked && token });
    nodes[0].kill(signal);
    const { reason } = await bob.events.nextOf("disconnected");
    assert.equal(reason.code, signal === "SIGTERM" ? "draining" : "disconnected");
    assert.equal((await bob.events.nextOf("reconnected")).url, urls[1]);
    bob.room.send("back");
    const { data, from } = await ann.events.nextOf("message");
    assert.deepEqual([data, from.name, asked > 1], ["back", "Bob", true]);
  });
}

test("a player without resumption whose node freezes reconnects to another", async (t) => {
  const frozen = await startCluster(t, 1);
  const spare = await startCluster(t, 1);
  const ann = await player(t, [...frozen.urls, ...spare.urls], { name: "Ann", resume: false, silenceTimeout: 9000 });
  frozen.nodes[0].kill("SIGSTOP");
  assert.equal((await ann.events.nextOf("disconnected")).reason.code, "timeout");
  assert.equal((await ann.events.nextOf("reconnected")).url, spare.urls[0]);
});

test("connect goes on to the next URL, and names one that does not answer", async (t) => {
  const { nodes, urls } = await startCluster(t, 1);
  const lone = await startCluster(t, 1);
  const witness = await player(t, urls, { name: "Ann", reconnectFor: 0 });
  nodes[0].kill("SIGKILL");
  await witness.events.nextOf("closed");
  await assert.rejects(new Client(urls).connect(), {
    code: "disconnected",
    message: `could not connect to ${urls[0]}`,
  });
  assert.equal((await player(t, [...urls, ...lone.urls], { name: "Bob" })).client.url, lone.urls[0]);
});

for (const [code, flag] of [
  ["server_full", "--max-connections=1"],
  ["too_many_connections", "--max-connections-per-ip=1"],
]) {
  test(`a connection that is refused with ${code} is told so`, async (t) => {
    const { urls } = await startCluster(t, 1, flag);
    await player(t, urls, { name: "Ann" });
    for (const WebSocket of [globalThis.WebSocket, wsPackage]) {
      await assert.rejects(new Client(urls, { timeout: PATIENCE, WebSocket }).connect(), { code });
    }
  });
}
