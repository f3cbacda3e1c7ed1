// Runs the scenarios that client/testdata/README.md describes.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { Client } from "../src/index.js";
import { Clock } from "./clock.js";
import { bytes, EVENT_TYPES, readTestData, TEST_DATA } from "./support.js";

const STEP_TIMEOUT = 10000;
const parts = readTestData("parts.json");
const { codes } = readTestData("retry.json");

/** Plays the relay and the game of one scenario. */
class Runner {
  sockets = [];
  events = [];
  /** Each call has a list, which gets its result. */
  calls = new Map();

  constructor(t, { reconnectForMs, resume, gather, token, tokenAnswers: given, ...unknown }) {
    assert.deepEqual(unknown, {});
    this.clock = new Clock(t);
    const resumes = resume && reconnectForMs !== 0;
    this.offer = `+channels${resumes && gather !== false ? " +gather" : ""}${resumes ? " +resume" : ""}`;
    const tokenAnswers = given?.slice();
    const answer = () => tokenAnswers.shift() ?? Promise.reject(new Error("the token service is down"));
    const options = { name: "Bob", reconnectFor: reconnectForMs, resume, gather, token: tokenAnswers ? answer : token };
    this.client = new Client("ws://relay/", { ...options, WebSocket: socketClass(this.sockets) });
    for (const type of EVENT_TYPES) this.client.on(type, (event) => this.events.push(describeEvent(type, event)));
  }

  async run(steps) {
    for (const step of steps) {
      await this.runStep(step);
      await this.clock.advance(0);
    }
  }

  async runStep(step) {
    if (step.call) {
      const result = [];
      this.calls.set(step.call, result);
      this.call(step).then(
        () => result.push("returned"),
        (error) => result.push(error.code ?? "other"),
      );
    } else if (step.returns || step.fails) {
      const name = step.returns ?? step.fails;
      assert.equal(await this.next(this.calls.get(name), step), step.returns ? "returned" : step.code);
      this.calls.delete(name);
    } else if (step.relay) {
      await this.playRelay(step);
    } else if (step.expect) {
      await this.expect(step.expect, step);
    } else if (step.request) {
      const frame = Buffer.from(await this.next(this.socket.frames, step));
      assert.equal(frame.toString("hex", 0, 2), "10ff", `got ${frame.toString("hex")} at ${JSON.stringify(step)}`);
      assert.deepEqual(JSON.parse(frame.subarray(2)), step.request);
    } else if (step.say || step.notice) {
      this.socket.onmessage({ data: bytes(step.say ?? `10 ff '${JSON.stringify(step.notice)}'`).buffer });
    } else if (step.event) {
      assert.deepEqual(await this.next(this.events, step), step.event);
    } else if (step.quietMs) {
      await this.clock.advance(step.quietMs);
      this.expectNothing();
    } else if (step.repeat) {
      const end = this.clock.now + step.forMs;
      while (this.clock.now < end) await this.run(step.repeat);
    } else {
      assert.ok(parts[step.include], `unknown step ${JSON.stringify(step)}`);
      await this.run(parts[step.include]);
    }
  }

  async playRelay(step) {
    if (step.relay === "accept" || step.relay === "acceptPlain") {
      this.previous = this.socket;
      this.socket = await this.next(this.sockets, step);
      if (step.relay === "accept") await this.expect(`a0 'Bobbin $client ${this.offer}'`, step);
    } else if (step.relay === "swap") {
      [this.previous, this.socket] = [this.socket, this.previous];
    } else if (step.relay === "awaitClose") {
      await this.clock.advance(step.withinMs ?? STEP_TIMEOUT, () => this.socket.closed);
      assert.deepEqual([this.socket.closed, this.socket.frames], [true, []]);
    } else {
      assert.equal(step.relay, "hangUp");
      this.socket.close();
    }
  }

  async expect(spelled, step) {
    assert.deepEqual(await this.next(this.socket.frames, step), bytes(spelled.replace("$client", "JS")));
  }

  async call({ call, name, token, autoClose, kind, value, subchannel, peer }) {
    switch (call) {
      case "connect":
        return this.client.connect();
      case "setToken":
        return this.client.setToken(token);
      case "join":
        this.channel = await this.client.join(name, { autoClose });
        return;
      case "close":
        return this.client.close();
      case "list":
        return this.client.list();
      case "blast":
        return this.channel.blast(value);
      case "sendToServer":
        return this.client.sendToServer(value);
      case "leave":
        return this.channel.leave();
      case "kick":
        return this.channel.kick(peer);
      case "send": {
        const to = peer === undefined ? {} : { to: peer };
        return this.channel.send(kind === "binary" ? bytes(value) : value, {
          subchannel,
          json: kind === "json",
          ...to,
        });
      }
      default:
        assert.fail(`unknown call ${call}`);
    }
  }

  async next(queue, step) {
    await this.clock.advance(step.withinMs ?? STEP_TIMEOUT, () => queue.length > 0);
    assert.ok(queue.length > 0, `gave up waiting at ${JSON.stringify(step)}`);
    return queue.shift();
  }

  expectNothing() {
    assert.deepEqual([this.events, this.sockets, this.socket.closed ? [] : this.socket.frames], [[], [], []]);
  }
}

function socketClass(sockets) {
  return class {
    frames = [];
    bufferedAmount = 0;
    closed = false;

    constructor() {
      sockets.push(this);
      queueMicrotask(() => this.onopen());
    }

    send(frame) {
      this.frames.push(frame);
    }

    close() {
      this.closed = true;
      queueMicrotask(() => this.onclose({ reason: "" }));
    }
  };
}

function describeEvent(type, event) {
  const hex = (data) => Array.from(data, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
  const describePeer = (peer) => (peer.away ? `${peer.name} (away)` : peer.name);
  const fields = {
    type,
    channel: event.channel?.name,
    peers: type === "joined" ? event.channel.peers.map(describePeer) : undefined,
    peer: event.peer && describePeer(event.peer),
    missed: event.missed?.map((channel) => channel.name),
    unconfirmed: (type === "disconnected" && event.unconfirmed) || undefined,
    from: event.from?.name,
    master: event.master?.name,
    oldName: event.oldName,
    request: event.request,
    code: event.reason?.code,
    private: event.private || undefined,
    subchannel: event.subchannel,
    kind: event.kind,
    value: event.kind === "binary" ? hex(event.data) : event.data,
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** Returns the scenario, or a copy of it for each of its codes. */
function expand(scenario) {
  if (!scenario.forEachCode) return [scenario];
  assert.ok(codes[scenario.forEachCode].length > 0);
  const text = JSON.stringify({ ...scenario, name: `${scenario.name}/$code` });
  return codes[scenario.forEachCode].map((code) => JSON.parse(text.replaceAll("$code", code)));
}

const files = readdirSync(new URL("scenarios/", TEST_DATA));
assert.ok(files.length > 0);
for (const { name, options, steps } of files.flatMap((file) => readTestData(`scenarios/${file}`)).flatMap(expand)) {
  for (const resume of options?.resume === undefined ? [false, true] : [options.resume]) {
    test(`${name}/resume=${resume}`, async (t) => {
      const runner = new Runner(t, { ...options, resume });
      await runner.run(steps);
      runner.expectNothing();
      assert.deepEqual([...runner.calls.keys()], []);
    });
  }
}
