// Resumption against real nodes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { Client } from "../src/index.js";
import { network, player, reload, startCluster, storage } from "./nodes.js";

function sendNumbers(players, from, to) {
  for (let n = from; n < to; n++) for (const { room } of players) room.send(n);
}

/** Wants each number once and in order, with no sign that anyone left or started anew. */
async function expectNumbers({ events }, from, to) {
  const harmless = ["interrupted", "resumed", "peerAway", "peerBack"];
  for (let n = from; n < to; n++) {
    const { type, data } = await events.next(({ type, missed }) => !harmless.includes(type) || missed?.length > 0);
    assert.deepEqual([type, data], ["message", n]);
  }
}

for (const [name, fault] of Object.entries({
  "a cut": (path) => path.cut(),
  "a half-open connection": (path) => path.cutHalf(),
  "a crash": (_, node) => node.kill("SIGKILL"),
  "a drain": (_, node) => node.kill("SIGTERM"),
  "a freeze": (_, node) => node.kill("SIGSTOP"),
})) {
  test(`a session outlives ${name}`, async (t) => {
    const { nodes, urls } = await startCluster(t, 2);
    const path = await network(t, urls[0]);
    const bob = await player(t, [path.url, urls[1]], { name: "Bob" });
    const ann = await player(t, urls[1], { name: "Ann" });
    await bob.events.nextOf("peerJoined");
    await ann.events.nextOf("joined");
    const { id } = bob.client;
    const resumed = new Promise((resolve) => bob.client.on("resumed", resolve));

    sendNumbers([ann, bob], 0, 100);
    fault(path, nodes[0]);
    sendNumbers([ann, bob], 100, 200);
    await Promise.all([expectNumbers(ann, 0, 200), expectNumbers(bob, 0, 200), resumed]);
    sendNumbers([ann, bob], 200, 201); // Anything doubled would come before this.
    await Promise.all([expectNumbers(ann, 200, 201), expectNumbers(bob, 200, 201)]);
    assert.deepEqual([bob.client.id, bob.room.master, bob.client.url], [id, true, urls[1]]);

    const repeating = setInterval(() => bob.room.blast("fast"), 50);
    t.after(() => clearInterval(repeating));
    assert.equal((await ann.events.nextOf("message")).blast, true);
  });
}

test("a player who is away", async (t) => {
  const { urls } = await startCluster(t, 1);
  const away = async (t, channel) => {
    const path = await network(t, urls[0]);
    const ann = await player(t, urls, { name: "Ann" });
    const room = await ann.client.join(channel, { autoClose: true });
    await ann.room.leave();
    const bob = await player(t, path.url, { name: "Bob" }, channel);
    path.setDown(true);
    assert.equal((await ann.events.nextOf("peerAway")).peer.away, true);
    return { path, ann, bob, room };
  };

  for (const [code, end] of Object.entries({
    kicked: (room) => room.kick(room.peers[0]),
    master_left: (room) => room.leave(),
  })) {
    await t.test(`learns of ${code} on its return`, async (t) => {
      const { path, ann, bob, room } = await away(t, code);
      end(room);
      await ann.events.next(({ type }) => type === "peerLeft" || type === "left");
      path.setDown(false);
      assert.equal((await bob.events.nextOf("left")).reason.code, code);
      assert.deepEqual(bob.client.channels, []);
    });
  }

  await t.test("queues up to the backlog limit, and says goodbye after that", async (t) => {
    const { path, ann, bob } = await away(t, "backlog");
    assert.deepEqual([bob.client.interrupted, bob.room.joined], [true, true]);
    for (let i = 0; i < 8; i++) bob.room.send(new Uint8Array(1 << 20));
    assert.throws(() => bob.room.send(""), { code: "backlog" });
    path.setDown(false);
    await ann.events.nextOf("peerBack");
    for (let i = 0; i < 8; i++) assert.equal((await ann.events.nextOf("message")).data.length, 1 << 20);
    bob.client.close();
    await ann.events.nextOf("peerLeft");
  });
});

test("an expired session starts anew", async (t) => {
  const { urls } = await startCluster(t, 1, "--resume-window=2s");
  const path = await network(t, urls[0]);
  const ann = await player(t, urls, { name: "Ann" });
  const bob = await player(t, path.url, { name: "Bob" });
  path.setDown(true);
  bob.room.send("lost");
  assert.equal((await bob.events.nextOf("disconnected")).unconfirmed, 1);
  await ann.events.nextOf("peerLeft");
  path.setDown(false);
  await bob.events.nextOf("reconnected");
  bob.room.send("anew");
  assert.equal((await ann.events.nextOf("message")).data, "anew");
});

test("keep", async (t) => {
  const { urls } = await startCluster(t, 1);

  await t.test("gives each client of a page its own seats back, and the displaced ones stop", async (t) => {
    const keep = storage();
    const before = [];
    for (const channel of ["one", "two"]) before.push(await player(t, urls, { name: "Bob", keep }, channel));
    const ids = before.map(({ client }) => client.id);
    await before[0].client.setName("Rob");
    const { ticket } = JSON.parse([...keep.items.values()][0]).session.pass;
    assert.ok(!inspect(before, { depth: null }).includes(ticket));

    reload(t);
    for (const [i, channel] of ["ONE", "TWO"].entries()) {
      const { client, events, room } = await player(t, urls, { name: "Bob", keep }, channel);
      assert.deepEqual([client.id, client.name, room.master], [ids[i], ["Rob", "Bob"][i], true]);
      assert.equal((await events.next()).type, "joined");
      assert.equal((await events.nextOf("resumed")).missed[0], room);
      assert.equal((await before[i].events.nextOf("closed")).reason.code, "moved");
      assert.equal(keep.items.size, 2);
    }
  });

  await t.test("connects anew if the kept session has ended, or is not one", async (t) => {
    const keep = storage();
    const { client } = await player(t, urls, { name: "Bob", keep }, "three");
    const [[key, kept]] = keep.items;
    client.close();
    assert.equal(keep.items.size, 0);
    reload(t);
    t.mock.method(console, "warn", () => {});
    for (const text of [kept.replace('"ticket":"', '"ticket":"AAAA'), "{", '{"session":{"seats":1}}']) {
      const next = new Client(urls, { name: "Bob", keep: storage(new Map([[key, text]])) });
      t.after(() => next.close());
      await next.connect();
      assert.deepEqual([next.connected, next.channels], [true, []]);
    }
  });

  await t.test("warns once of a storage that is full, and plays on", async (t) => {
    const warn = t.mock.method(console, "warn", () => {});
    const setItem = (_, value) => assert.fail(value);
    const { room } = await player(t, urls, { name: "Bob", keep: { ...storage(), setItem } }, "four");
    const warnings = warn.mock.calls.map((call) => call.arguments[1]);
    assert.deepEqual([room.joined, warnings], [true, ["keep cannot use its storage: AssertionError"]]);
  });
});
