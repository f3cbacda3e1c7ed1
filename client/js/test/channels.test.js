// Properties, quick match and the other channel requests, against real nodes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { connected, network, reload, startCluster, storage } from "./nodes.js";

test("channels on two nodes", async (t) => {
  const { urls } = await startCluster(t, 2);
  const players = (t) => Promise.all(["Ann", "Bob", "Cy"].map((name, i) => connected(t, urls[i % 2], { name })));

  await t.test("have a code, properties, a lock and a master", async (t) => {
    const [ann, bob, cy] = await players(t);
    const properties = { ["__proto__"]: { big: 2n ** 64n + 1n }, text: "#n12345678901234567890" };
    const room = await ann.client.create({ prefix: "den-", maxPeers: 3, writers: "master", properties });
    await assert.rejects(bob.client.join("den-typo", { existing: true }), { code: "unknown_channel" });
    const bobs = await bob.client.join(room.name, { existing: true, mine: { team: 1 } });
    assert.deepEqual([{ ...bobs.properties }, bobs.maxPeers], [properties, 3]);
    assert.equal((await ann.events.nextOf("peerJoined")).peer.properties.team, 1);

    await assert.rejects(bobs.set({ text: 1 }), { code: "not_writer" });
    await assert.rejects(room.set({ text: 1 }, { expect: { text: undefined } }), { code: "conflict" });
    await room.set({ text: null }, { expect: room.properties });
    assert.deepEqual(Object.keys(room.properties), ["__proto__"]);
    await bobs.setMine({ team: 2 });
    const { peer, by } = await ann.events.next((event) => event.type === "properties" && event.peer);
    assert.deepEqual([peer.properties.team, by.name, bobs.mine.team], [2, "Bob", 2]);

    await room.lock();
    assert.equal((await bob.events.nextOf("lockChanged")).locked, true);
    await assert.rejects(cy.client.join(room.name), { code: "channel_locked" });
    await room.makeMaster(peer);
    await bobs.unlock();
    await cy.client.join(room.name);
    room.send("nobody", { to: [] });
    room.send("one", { to: [peer] });
    room.send({ n: 2 }, { to: [peer, cy.client.id] });
    assert.equal((await bob.events.nextOf("message")).data, "one");
    for (const { events } of [bob, cy]) assert.deepEqual((await events.nextOf("message")).data, { n: 2 });

    bobs.blast("cy only", { to: [cy.client.id] });
    bobs.blast("both", { to: [ann.client.id, cy.client.id] });
    assert.equal((await cy.events.nextOf("message")).data, "cy only");
    for (const { events } of [ann, cy]) {
      const { data, blast, from } = await events.nextOf("message");
      assert.deepEqual([data, blast, from.name], ["both", true, "Bob"]);
    }
  });

  await t.test("are matched and listed", async (t) => {
    const all = await players(t);
    const options = { maxPeers: 2, properties: { map: "ice" }, listed: ["map"] };
    const rooms = await Promise.all(all.map(({ client }) => client.match("duel", options)));
    const query = { prefix: "duel-", where: { map: "ice" }, limit: 1 };
    const first = await all[0].client.list(query);
    const last = await all[0].client.list({ ...query, after: first.next });
    const listed = [...first.channels, ...last.channels].map(({ name, properties }) => [name, properties.map]);
    const names = [...new Set(rooms.map((room) => room.name))].sort();
    assert.deepEqual([listed, last.next], [names.map((name) => [name, "ice"]), undefined]);
  });

  await t.test("lose no step of a counter under cut connections", async (t) => {
    const count = async (url, name) => {
      const path = await network(t, url);
      const room = await (await connected(t, path.url, { name })).client.join("counter");
      for (let steps = 0, tries = 0; steps < 15; tries++) {
        const { n } = room.properties;
        const written = room.set({ n: (n ?? 0) + 1 }, { expect: { n } });
        if (tries % 4 === 0) sleep(tries % 3).then(path.cut);
        await written.then(
          () => steps++,
          (error) => assert.equal(error.code, "conflict"),
        );
      }
      return room;
    };
    const rooms = await Promise.all([count(urls[0], "Ann"), count(urls[1], "Bob")]);
    assert.equal(Math.max(...rooms.map((room) => room.properties.n)), 30);
  });

  await t.test("come back after a reload, with new request ids", async (t) => {
    const keep = storage();
    const before = await connected(t, urls, { name: "Ann", keep });
    const { name } = await before.client.match("solo", { mine: { id: 2n ** 60n } });
    reload(t);
    const { client } = await connected(t, urls, { name: "Ann", keep });
    const other = await client.create();
    const room = await client.match("solo");
    assert.deepEqual([room.name, room.mine.id, client.channels], [name, 2n ** 60n, [room, other]]);
  });

  await t.test("are joined again with their options by a new session", async (t) => {
    const path = await network(t, urls[0]);
    const { client, events } = await connected(t, path.url, { name: "Ann", resume: false });
    const room = await client.create({ maxPeers: 5, properties: { round: 1 } });
    await room.setMine({ team: 2 });
    path.cut();
    await events.nextOf("reconnected");
    assert.deepEqual([room.joined, room.maxPeers, room.properties.round, room.mine.team], [true, 5, 1, 2]);
  });
});

test("a channel of one keeps its properties while every node is killed in turn", async (t) => {
  const { nodes, urls, addNode } = await startCluster(t, 3);
  const path = await network(t, urls[0]);
  const { client, events } = await connected(t, path.url, { name: "Ann" });
  const room = await client.create({ properties: { kills: 0 }, mine: { team: 1 } });
  for (const kills of [1, 2, 3]) {
    if (kills === 2) await addNode();
    const time = client.now();
    path.leadTo(nodes[kills].url);
    nodes[kills - 1].kill("SIGKILL");
    assert.deepEqual((await events.nextOf("resumed")).missed, []);
    await room.set({ kills }, { expect: { kills: kills - 1 } });
    assert.ok(client.now() >= time);
  }
  const bobs = await (await connected(t, nodes[3].url, { name: "Bob" })).client.join(room.name, { existing: true });
  assert.deepEqual([bobs.properties.kills, bobs.peers[0].properties.team], [3, 1]);
});

test("players gather on the node that owns their channel", async (t) => {
  const { addNode } = await startCluster(t, 0);
  const paths = [await network(t), await network(t)];
  const players = [];
  for (const path of paths) {
    const { url } = await addNode(`--public-address=${path.url}`);
    path.leadTo(url);
    players.push(await connected(t, url, { name: `at ${new URL(url).port}` }));
  }
  for (const { client } of players) {
    const room = await client.join("arena");
    const repeating = setInterval(() => room.joined && room.send("tick"), 30);
    t.after(() => clearInterval(repeating));
  }
  const { url, missed } = await Promise.any(players.map(({ events }) => events.nextOf("resumed")));
  assert.deepEqual([paths.some((path) => path.url === url), missed], [true, []]);
});
