// What only the JavaScript client does, against a relay that is played in literal bytes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "../src/index.js";
import { bytes, Queue, record } from "./support.js";

const PROBE = "12 ff";
const alice = { id: 0, name: "Alice", master: true };

function script(t, options = {}, urls = "ws://relay/", accepts = () => true) {
  const sockets = new Queue();
  class Socket {
    sent = new Queue();
    bufferedAmount = 0;

    constructor(url, protocol) {
      Object.assign(this, { url, protocol });
      queueMicrotask(() => (accepts(protocol) ? this.onopen() : this.onerror()));
      sockets.push(this);
    }

    send = (frame) => this.sent.push(frame);
    close = () => queueMicrotask(() => this.onclose({ reason: "" }));
    say = (spelled) => this.onmessage({ data: bytes(spelled).buffer });
    notice = (notice) => this.say(`10 ff '${JSON.stringify(notice)}'`);
    expect = async (spelled) => assert.deepEqual(await this.sent.next(), bytes(spelled));

    async admit() {
      await this.expect("a0 'Bobbin JS +channels'");
      await this.expect("00 00 'revision 3'");
      this.say("00 00 01 02 00 'hi'");
      await this.expect("a0 'Bobbin JS'");
      await this.expect(PROBE);
      await this.expect("00 01 'Web'");
      this.say("00 01 01 03 'Web'");
    }
  }
  const client = new Client(urls, { name: "Web", WebSocket: Socket, timeout: 60000, resume: false, ...options });
  t.after(() => client.close());
  return { client, sockets, events: record(client) };
}

/** Web, who has id 2, in channel 3 with its master Alice. */
async function seated(t, options, urls) {
  const { client, sockets, events } = script(t, options, urls);
  const connected = client.connect();
  const socket = await sockets.next();
  await socket.admit();
  await connected;
  const joined = client.join("room", { autoClose: true });
  await socket.expect("00 02 02 'room'");
  socket.say("00 02 01 00 04 'Room' 03 00  00 00 01 05 'Alice'");
  await events.nextOf("joined");
  return { client, sockets, events, socket, room: await joined };
}

test("sends each kind of data", async (t) => {
  const { client, room, socket } = await seated(t);
  assert.deepEqual(
    [socket.protocol, client.id, client.welcome, room.name, room.peers],
    [["bluewing", "bobbin"], 2, "hi", "Room", [alice]],
  );
  for (const [spelled, send] of Object.entries({
    "20 05 03 00 'hé'": () => room.send("hé", { subchannel: 5 }),
    "21 00 03 00 fe ff ff ff": () => room.send(-2),
    "2a 07 03 00 01 02 03": () => room.blast(bytes("00 01 02 03").subarray(1), { subchannel: 7 }),
    "32 00 03 00 00 00 09": () => room.send(bytes("09").buffer, { to: alice }),
    "50 00 03 00 '[1]'": () => room.send([1]),
    "68 00 03 00 00 00 '0.5'": () => room.blast(0.5, { json: true, to: 0 }),
    "50 00 03 00 '1.5'": () => room.send(1.5),
    "50 00 03 00 '2147483648'": () => room.send(2 ** 31),
    "10 00 'hey'": () => client.sendToServer("hey"),
    "18 01 'hey'": () => client.blastToServer("hey", { subchannel: 1 }),
    "80 03 00 00 00 00": () => room.kick(alice),
    "90 ": () => socket.say("b0"),
  })) {
    send();
    await socket.expect(spelled);
  }
});

test("refuses to send what it cannot", async (t) => {
  const { room, socket } = await seated(t);
  assert.throws(() => room.send(undefined), /of type undefined/);
  assert.throws(() => room.send("", { subchannel: 256 }), /not from 0 to 255/);
  assert.throws(() => room.send("secret", { to: undefined }), /neither a peer/);
  assert.throws(() => room.blast(new Uint8Array(65476)), /over the limit of 65475/);
  socket.bufferedAmount = 9 << 20;
  assert.throws(() => room.send(""), { code: "backlog" });
  room.blast("dropped");
  assert.deepEqual(socket.sent.items, []);
});

test("receives each kind of data, and malformed data as bytes", async (t) => {
  const { room, socket, events } = await seated(t);
  const usual = { type: "message", channel: room, from: alice, subchannel: 0, blast: false, private: false };
  for (const [spelled, want] of Object.entries({
    "2a 07 03 00 00 00 01 02 03": { kind: "binary", data: bytes("01 02 03"), subchannel: 7, blast: true },
    "30 00 03 00 00 00 ef bb bf 'yo'": { kind: "text", data: "\ufeffyo", private: true },
    "21 00 03 00 00 00 fe ff ff ff": { kind: "number", data: -2 },
    "60 00 03 00 00 00 'null'": { kind: "json", data: null },
    "40 00 03 00 'hi'": { kind: "text", data: "hi", from: undefined },
    "50 00 '[]'": { kind: "json", data: [], from: undefined, channel: undefined },
    "21 00 03 00 00 00 01": { kind: "binary", data: bytes("01") },
    "60 00 03 00 00 00 '{'": { kind: "binary", data: bytes("'{'") },
  })) {
    socket.say(spelled);
    assert.deepEqual(await events.next(), { ...usual, ...want });
  }
});

test("comes back through the next URL, and outwaits its own old name", async (t) => {
  const { client, room, socket, sockets, events } = await seated(t, {}, ["ws://relay/", "ws://spare/"]);
  socket.notice({ notice: "disconnect", code: "draining" });
  socket.close();
  assert.equal((await events.nextOf("disconnected")).reason.code, "draining");
  assert.throws(() => room.send(""), { code: "disconnected" });
  room.blast("dropped");
  const spare = await sockets.next();
  await spare.admit();
  await spare.expect("00 02 02 'Room'");
  spare.notice({ notice: "refused", request: "join", code: "name_taken" });
  spare.say("00 02 00 04 'Room'");
  await spare.expect("00 02 02 'Room'");
  spare.say("00 02 01 01 04 'ROOM' 08 00");
  assert.equal((await events.next()).channel, room);
  assert.deepEqual(await events.next(), { type: "reconnected", url: "ws://spare/" });
  room.send("back");
  await spare.expect("20 00 08 00 'back'");
  assert.equal(client.channels.length, 1);
});

test("gives up reconnecting", async (t) => {
  const { socket, sockets, events } = await seated(t, { reconnectFor: 1 });
  socket.close();
  (await sockets.next()).say("00 00 00 'full [server_full]'");
  const { reason } = await events.nextOf("closed");
  assert.deepEqual([reason.code, reason.message], ["server_full", "full"]);
});

test("a malformed message ends the connection and its requests", async (t) => {
  const { client, socket } = await seated(t, { reconnectFor: 0 });
  const listed = client.list();
  socket.say("00 04 01 01 00 04 'Ro'");
  await assert.rejects(listed, { code: "protocol_error", message: /ends early/ });
});

test("a silent relay times out", async (t) => {
  await assert.rejects(script(t, { timeout: 1 }).client.connect(), { code: "timeout" });
});

test("a token function that never answers times out", async (t) => {
  const { client } = script(t, { timeout: 1, token: () => new Promise(() => {}) });
  await assert.rejects(client.connect(), { code: "timeout", message: /token function/ });
});

/** Seats Web on a relay that answers probes. A tick is a sixth of the silence timeout. */
async function watched(t) {
  const timers = t.mock.method(globalThis, "setInterval", () => 0);
  const scene = await seated(t);
  assert.equal(timers.mock.callCount(), 0, "a relay that answers no probe may stay silent");
  scene.socket.notice({ notice: "address" });
  const [tick, interval] = timers.mock.calls[0].arguments;
  assert.equal(interval, 5000);
  const ticks = (count) => Array.from({ length: count }, tick);
  ticks(1); // This one follows the answer.
  return { ...scene, ticks };
}

test("probes a silent relay, and reconnects if it stays so", async (t) => {
  const { socket, sockets, events, ticks } = await watched(t);
  ticks(5);
  await socket.expect(PROBE);
  socket.notice({ notice: "address" });
  ticks(6);
  await socket.expect(PROBE);
  assert.deepEqual(events.items, []);
  ticks(1);
  const { reason } = await events.nextOf("disconnected");
  assert.deepEqual([reason.code, reason.message], ["timeout", "the relay has been silent for 30000 ms"]);
  await (await sockets.next()).admit();
});

test("spreads probes through what it sends, and passes on the answer to the game's own", async (t) => {
  const { room, socket, events } = await watched(t);
  for (let i = 0; i < 200; i++) room.send(i);
  room.send(new Uint8Array(256 << 10));
  const probes = socket.sent.items.flatMap((frame, i) => (frame[0] === 0x12 ? [i] : []));
  assert.deepEqual(probes, [98, 199, 203]); // The name and the join count too.
  for (let i = 0; i < 4; i++) socket.notice({ notice: "address", node: `${i}` });
  assert.deepEqual(
    events.items.map(({ data }) => JSON.parse(data).node),
    ["3"],
  );
});

test("bad options are named", () => {
  assert.throws(() => new Client("relay:6121"), /not a ws:\/\/ or wss:\/\/ URL/);
  assert.throws(() => new Client([]), /needs a URL/);
  assert.throws(() => new Client("ws://relay/", { keep: true }), /must be a storage/);
  assert.throws(() => new Client("ws://relay/", { keep: { getItem() {} }, resume: false }), /needs resumption/);
  assert.throws(() => new Client("ws://relay/", { timeout: Number.NaN }), /must be above 0/);
  assert.throws(() => new Client("ws://relay/", { WebSocket: null }), /--experimental-websocket/);
});

test("a value that JSON cannot hold is refused, at any depth", async (t) => {
  const { room, socket } = await seated(t);
  class Hidden {
    #x = 1;
    get x() {
      return this.#x;
    }
  }
  for (const [value, problem] of [
    [new Map([[1, 2]]), /type Map/],
    [new Set([1]), /type Set/],
    [/x/, /type RegExp/],
    [new Error("x"), /type Error/],
    [Promise.resolve(), /type Promise/],
    [new Blob(["x"]), /type Blob/],
    [new Hidden(), /type Hidden/],
    [new Date(Number.NaN), /invalid Date/],
    [Number.NaN, /number NaN/],
    [-1 / 0, /number -Infinity/],
    [() => {}, /a function/],
    [Symbol("x"), /a symbol/],
    [1n, /a bigint/],
    [[undefined], /undefined in an array/],
    [new Array(1), /undefined in an array/],
    [[new ArrayBuffer(1)], /type ArrayBuffer/],
    [[new Uint8Array(1)], /type Uint8Array/],
    [{ toJSON: () => new Map() }, /type Map/],
  ]) {
    for (const data of [value, [value], { a: { b: value } }]) {
      assert.throws(() => room.send(data), { name: "TypeError", message: problem });
    }
  }
  assert.throws(() => room.blast({ scores: new Map() }), /at the key "scores"/);
  assert.deepEqual(socket.sent.items, []);
});

test("a value that JSON can hold is sent", async (t) => {
  const { room, socket } = await seated(t);
  class Point {
    x = 1;
  }
  room.send([{}, Object.create(null), new Point(), new Date(0), null, { optional: undefined }]);
  await socket.expect(`50 00 03 00 '[{},{},{"x":1},"1970-01-01T00:00:00.000Z",null,{}]'`);
});

test("a misspelt option or event gets one warning", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const { client, room } = await seated(t, { reconectFor: 0 });
  for (let i = 0; i < 2; i++) {
    client.on("mesage", () => {});
    client.join("den", { autoclose: true }).catch(() => {});
    client.join("den", true).catch(() => {});
    room.send("", { subChannel: 1 });
    room.blast("", { too: 0 });
    client.sendToServer("", { to: 0 });
    client.blastToServer("", { JSON: true });
    room.send("", { subchannel: 1, json: true, to: 0 });
  }
  assert.deepEqual(
    warn.mock.calls.map((call) => call.arguments[1].split(";")[0]),
    [
      'unknown client option "reconectFor"',
      'unknown event "mesage"',
      'unknown join option "autoclose"',
      "join options must be an object, not a boolean",
      'unknown send option "subChannel"',
      'unknown send option "too"',
      'unknown sendToServer option "to"',
      'unknown sendToServer option "JSON"',
    ],
  );
});

test("one relay's refusal is not hidden by the next one's outage", async (t) => {
  const { client, sockets } = script(t, {}, ["ws://full/", "ws://down/"]);
  const connected = client.connect();
  (await sockets.next()).say("00 00 00 'full [server_full]'");
  (await sockets.next()).close();
  (await sockets.next()).close(); // This one comes without the offer.
  await assert.rejects(connected, { code: "server_full" });
});

test("connects to a server that takes only the one subprotocol", async (t) => {
  const { client, sockets } = script(t, {}, "ws://relay/", (offer) => offer.join() === "bluewing");
  const connected = client.connect();
  const refused = await sockets.next();
  const accepted = await sockets.next();
  refused.close(); // Browsers fire close after error.
  await accepted.admit();
  await connected;
  assert.deepEqual([client.connected, sockets.items], [true, []]);
});
