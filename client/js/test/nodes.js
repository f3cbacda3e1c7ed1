// Real nodes on loopback, from the program that `make test-js` builds.

import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { Client } from "../src/index.js";
import { PATIENCE, Queue, record } from "./support.js";

const BOBBIN = fileURLToPath(new URL("../../../bin/bobbin", import.meta.url));

export function temporaryFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), "bobbin-js-"));
  t.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Starts a cluster that ends with the test. */
export async function startCluster(t, size, ...flags) {
  const secret = join(temporaryFolder(t), "secret");
  writeFileSync(secret, randomBytes(32).toString("hex"));
  const nodes = [];
  const addNode = async (...ownFlags) => {
    const listeners = ["listen", "admin-listen", "gossip-listen", "link-listen"].map((flag) => `--${flag}=127.0.0.1:0`);
    const own = [`--node-name=node-${nodes.length + 1}`, `--join=${nodes.map((node) => node.gossip)}`];
    const shared = [`--cluster-secret-file=${secret}`, `--token-key-file=${secret}`, "--link-timeout=10s"];
    nodes.push(await startNode(t, [...listeners, ...own, ...shared, ...flags, ...ownFlags]));
    return nodes.at(-1);
  };
  while (nodes.length < size) await addNode();
  const mint = (...claims) =>
    execFileSync(BOBBIN, ["token", `--token-key-file=${secret}`, ...claims])
      .toString()
      .trim();
  return { nodes, urls: nodes.map((node) => node.url), mint, addNode };
}

async function startNode(t, flags) {
  const child = spawn(BOBBIN, ["serve", "--log-format=json", ...flags], { stdio: ["ignore", "ignore", "pipe"] });
  t.after(() => child.kill("SIGKILL"));
  const log = new Queue();
  createInterface(child.stderr).on("line", (line) =>
    line.startsWith("{") ? log.push(JSON.parse(line)) : t.diagnostic(line),
  );
  const { listeners } = await log.next(({ msg }) => msg === "started");
  await log.next(({ msg }) => msg === "ready");
  return { url: `ws://${listeners.game}/`, gossip: listeners.gossip, listeners, kill: (signal) => child.kill(signal) };
}

/** Returns a client that ends with the test. */
export async function connected(t, urls, options) {
  const client = new Client(urls, { timeout: PATIENCE, ...options });
  const events = record(client);
  t.after(() => client.close());
  await client.connect();
  return { client, events };
}

/** Like `connected`, and in a channel. */
export async function player(t, urls, options, channel = "lobby") {
  const { client, events } = await connected(t, urls, options);
  return { client, events, room: await client.join(channel) };
}

/** A path to a node that can fail. */
export async function network(t, url) {
  let target = url;
  const pairs = [];
  let down = false;
  const server = createServer((front) => {
    if (down) return front.destroy();
    const { hostname, port } = new URL(target);
    const back = connect(port, hostname);
    for (const socket of [front, back]) socket.on("error", () => {});
    front.pipe(back).pipe(front);
    pairs.push({ front, back });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cutHalf = () => {
    for (const { front } of pairs) front.unpipe().destroy();
  };
  const cut = () => {
    cutHalf();
    for (const { back } of pairs) back.destroy();
  };
  t.after(() => {
    server.close();
    cut();
  });
  const setDown = (value) => {
    down = value;
    if (down) cut();
  };
  const leadTo = (next) => {
    target = next;
  };
  return { url: `ws://127.0.0.1:${server.address().port}/`, cut, cutHalf, setDown, leadTo };
}

export function storage(items = new Map()) {
  return {
    items,
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => items.set(key, value),
    removeItem: (key) => items.delete(key),
  };
}

/** Makes the clients that follow belong to the next load of the page. */
export function reload(t) {
  const next = performance.timeOrigin + 1;
  t.mock.getter(performance, "timeOrigin", () => next);
}
