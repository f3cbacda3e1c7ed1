// The vectors that client/testdata/README.md describes. The scenarios check the lists of codes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { pause, rejoinFor, rejoinPause } from "../src/retry.js";
import { decode, encode } from "../src/wire.js";
import { bytes, readTestData } from "./support.js";

const wire = readTestData("wire.json");
const retry = readTestData("retry.json");

function each(vectors, check) {
  assert.ok(vectors.length > 0);
  for (const vector of vectors) check(vector);
}

const encoders = {
  connect: encode.connect,
  name: (m) => encode.name(m.name),
  join: (m) => encode.join(m.name, m),
  leave: (m) => encode.leave(m.channel),
  list: encode.list,
  kick: (m) => encode.kick(m.channel, m.peer),
  pong: encode.pong,
  implementation: (m) => encode.implementation(m.name),
  data: (m) => encode.data(m, { ...m, bytes: bytes(m.data) }),
};

test("encodes", () => {
  each(wire.encode, ({ frame, message }) => assert.deepEqual(encoders[message.type](message), bytes(frame), frame));
});

test("decodes", () => {
  each(wire.decode, ({ frame, message: { data, ...want } }) => {
    if (data !== undefined) want.bytes = bytes(data);
    const defined = Object.entries(decode(bytes(frame))).filter(([, value]) => value !== undefined);
    assert.deepEqual(Object.fromEntries(defined), want);
  });
});

test("refuses malformed frames", () => {
  each(wire.malformed, (frame) => assert.throws(() => decode(bytes(frame)), /ends early/, frame));
});

test("pauses and gives up at the shared times", () => {
  each(retry.pauses, ({ round, jitter, connectMs, rejoinMs }) => {
    assert.deepEqual([pause(round, jitter), rejoinPause(round, jitter)], [connectMs, rejoinMs]);
  });
  each(retry.rejoinTimes, ({ reconnectForMs, rejoinForMs }) => assert.equal(rejoinFor(reconnectForMs), rejoinForMs));
});
