// Channel requests and gathering where real nodes cannot be made to show a case, against a scripted relay.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "../src/index.js";
import { bytes, Queue, record } from "./support.js";

const JOINED = "00 02 01 00 04 'Room' 03 00  01 00 01 05 'Alice'";

/** Web, who has id 2 and a ticket. */
async function scripted(t, { hello = true, ...options } = {}) {
  const sockets = new Queue();
  class Socket {
    sent = new Queue();
    bufferedAmount = 0;

    constructor(url) {
      this.url = url;
      queueMicrotask(() => this.onopen());
      sockets.push(this);
    }

    send = (frame) => this.sent.push(Buffer.from(frame));
    close = () => queueMicrotask(() => this.onclose({ reason: "" }));
    say = (spelled) => this.onmessage({ data: bytes(spelled).buffer });
    notice = (notice, fields) => this.say(`10 ff '${JSON.stringify({ notice, ...fields })}'`);
    request = async (name) => JSON.parse((await this.sent.next((f) => f.includes(`"request":"${name}"`))).subarray(2));

    async admit() {
      this.offer = String(await this.sent.next((frame) => frame.includes("+channels")));
      await this.sent.next((frame) => frame.includes("revision 3"));
      if (hello) this.notice("hello", { time: 1000 });
      this.notice("session", { ticket: "T", window: 30000 });
      this.say("00 00 01 02 00 'hi'");
      await this.sent.next((frame) => frame.includes("Web"));
      this.say("00 01 01 03 'Web'");
    }

    async acceptResume() {
      this.notice("address");
      await this.request("resume");
      this.notice("session", { ticket: "T2", window: 30000 });
    }

    seat(state, seat) {
      this.notice("seat", { channel: 3, seat: "S", mark: "M", ...seat });
      this.notice("state", { channel: 3, ...state });
      this.say(JOINED);
    }
  }
  const client = new Client("ws://relay/", { name: "Web", WebSocket: Socket, timeout: 60000, ...options });
  t.after(() => client.close());
  const connecting = client.connect();
  const socket = await sockets.next();
  await socket.admit();
  await connecting;
  return { client, socket, sockets, events: record(client) };
}

async function seated(t, options) {
  const scene = await scripted(t);
  const joining = scene.client.join("Room", options);
  const { id } = await scene.socket.request("join");
  scene.socket.seat({ id, properties: { a: 1, b: 1 }, peers: { 2: { team: 1 } } });
  return { ...scene, room: await joining };
}

test("without a hello the new calls fail", async (t) => {
  const { client } = await scripted(t, { hello: false });
  for (const call of [client.create(), client.match("duel"), client.list({}), client.join("a", { maxPeers: 2 })]) {
    await assert.rejects(call, { code: "unsupported" });
  }
  assert.throws(() => client.now(), { code: "unsupported" });
});

test("a resume tells the differences, and repeats only the writes that may still take effect", async (t) => {
  const { room, socket, sockets, events } = await seated(t, { maxPeers: 4 });
  const lost = assert.rejects(room.set({ n: 1 }), { code: "unanswered" });
  const refused = assert.rejects(room.set({ n: 2 }), { code: "upgrading" });
  const repeated = room.set({ n: 3 });
  await socket.request("set");
  socket.notice("answer", { id: (await socket.request("set")).id, code: "upgrading" });
  socket.close();
  const next = await sockets.next();
  await next.acceptResume();
  next.seat({ properties: { a: 1, n: 1 } }, { taken: 1, missed: true, diverged: true });
  next.notice("resumed");
  assert.deepEqual({ ...(await events.nextOf("properties")).changes }, { b: null, n: 1 });
  assert.deepEqual((await next.request("set-mine")).changes, { team: 1 });
  const { id, changes } = await next.request("set");
  assert.deepEqual(changes, { n: 3 });
  next.notice("answer", { id, channel: 3 });
  await Promise.all([lost, refused, repeated]);
});

test("a new session brings the player's properties, and creates no channel that had to exist", async (t) => {
  const { socket, sockets, events } = await seated(t, { existing: true });
  socket.notice("disconnect", { code: "internal_error" });
  socket.close();
  const next = await sockets.next();
  await next.admit();
  const { id, ...fields } = await next.request("join");
  assert.deepEqual(fields, { request: "join", name: "Room", existing: true, mine: { team: 1 } });
  next.seat({ id, properties: { a: 2, b: 1 }, peers: { 2: { team: 1 } } });
  assert.deepEqual({ ...(await events.nextOf("properties")).changes }, { a: 2 });
});

test("a new session makes a plain join if the relay is upgrading", async (t) => {
  const { room, socket, sockets, events } = await seated(t, { existing: true, hidden: true });
  socket.notice("disconnect", { code: "upgrading" });
  socket.close();
  const next = await sockets.next();
  await next.admit();
  next.notice("answer", { id: (await next.request("join")).id, code: "upgrading" });
  assert.deepEqual(await next.sent.next((frame) => frame.includes("Room")), Buffer.from(bytes("00 02 01 'Room'")));
  next.say(JOINED);
  await events.nextOf("reconnected");
  assert.deepEqual([room.joined, { ...room.properties }, { ...room.mine }], [true, {}, {}]);
});

test("a new session returns to a quick match with its pool", async (t) => {
  const { client, socket, sockets } = await scripted(t);
  const matching = client.match("duel");
  socket.seat({ id: (await socket.request("match")).id });
  await matching;
  socket.notice("disconnect", { code: "internal_error" });
  socket.close();
  const next = await sockets.next();
  await next.admit();
  assert.equal((await next.request("join")).pool, "duel");
});

test("a state notice alone tells the differences", async (t) => {
  const { room, socket, events } = await seated(t, { maxPeers: 4 });
  await events.nextOf("joined");
  socket.notice("state", { channel: 3, locked: true, properties: { a: 1 }, peers: { 1: { x: 1 }, 2: { team: 1 } } });
  assert.deepEqual(
    events.items.map(({ type, peer, changes }) => [type, peer?.name, { ...changes }]),
    [
      ["properties", undefined, { b: null }],
      ["properties", "Alice", { x: 1 }],
      ["lockChanged", undefined, {}],
    ],
  );
  assert.equal(room.peers[0].properties.x, 1);
});

test("gathering uses the node's URL for one move, and a failure goes back to the game's", async (t) => {
  const { client, socket, sockets, events } = await scripted(t);
  socket.notice("move", { to: ["tcp://one:1", "wss://one/"] });
  const first = await sockets.next();
  await first.acceptResume();
  first.notice("resumed");
  assert.equal((await events.nextOf("resumed")).url, "wss://one/");
  first.notice("move", { to: ["ws://plain/"] });
  first.notice("move", { to: ["ws://two/", "wss://two/"] });
  assert.equal((await sockets.next()).url, "wss://two/");
  first.close();
  assert.deepEqual([(await sockets.next()).url, client.interrupted], ["ws://relay/", true]);
});

test("gather: false is not offered, and follows only a move without an address", async (t) => {
  assert.match((await scripted(t)).socket.offer, /\+gather/);
  const { socket, sockets } = await scripted(t, { gather: false });
  assert.doesNotMatch(socket.offer, /\+gather/);
  socket.notice("move", { to: ["ws://one/"] });
  socket.notice("move");
  assert.equal((await sockets.next()).url, "ws://relay/");
});

test("the clock is sampled once it is read, and never runs backwards", async (t) => {
  let local = 0;
  t.mock.method(performance, "now", () => local);
  const { client, socket } = await scripted(t);
  assert.ok(!socket.sent.items.some((frame) => frame.includes("time")));
  assert.equal(client.now(), 1000);
  for (let i = 0; i < 3; i++) socket.notice("answer", { id: (await socket.request("time")).id, time: 500 });
  assert.equal(client.now(), 1000);
  local = 600;
  assert.equal(client.now(), 1100);
});

test("a join that is refused for the client's id is repeated in a new session", async (t) => {
  const { client, socket, sockets, events } = await scripted(t);
  const matching = client.match("duel");
  socket.notice("answer", { id: (await socket.request("match")).id, code: "id_taken" });
  await socket.request("goodbye");
  const next = await sockets.next();
  await next.admit();
  next.seat({ id: (await next.request("match")).id });
  assert.equal((await matching).name, "Room");
  assert.deepEqual(
    events.items.map(({ type }) => type),
    ["disconnected", "reconnected", "joined"],
  );
});
