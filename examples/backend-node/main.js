// A matchmaker on the backend API. A player sends the server the text "play". When two have,
// they are seated in a new channel, and each is given a team.
//
//   bobbin serve --backend-listen 127.0.0.1:9122 &
//   npm ci && node main.js 127.0.0.1:9122

import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { credentials, Metadata, makeClientConstructor } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

/** @typedef {{key: string, name: string}} Peer */
/**
 * The parts of backend.proto's Event that this program reads.
 * @typedef {object} RelayEvent
 * @property {object} [subscribed]
 * @property {object} [missed]
 * @property {{peer: Peer}} [disconnected]
 * @property {{peer: Peer, message: {text?: string}}} [serverMessage]
 */

const TEAMS = ["red", "blue"];

const address = process.argv[2] ?? "127.0.0.1:9122";
const definitions = loadSync(fileURLToPath(new URL("../../api/backend/v1/backend.proto", import.meta.url)));
const metadata = new Metadata();
metadata.set("authorization", `Bearer ${process.env.BACKEND_TOKEN?.trim() ?? ""}`);

/** @param {string} service */
function connect(service) {
  const methods = /** @type {import("@grpc/grpc-js").ServiceDefinition} */ (
    definitions[`bobbin.backend.v1.${service}`]
  );
  const Client = makeClientConstructor(methods, service);
  // The limit is above the relay's --max-message-bytes.
  return new Client(address, credentials.createInsecure(), { "grpc.max_receive_message_length": 5 << 20 });
}

const relay = connect("BackendService");
const channels = connect("ChannelService");

/**
 * @param {ReturnType<typeof connect>} client
 * @param {string} method
 * @param {object} request
 * @returns {Promise<void>}
 */
const call = (client, method, request) =>
  new Promise((resolve, reject) => {
    client[method](request, metadata, (/** @type {Error | null} */ error) => (error ? reject(error) : resolve()));
  });

/** @param {Peer[]} players */
async function startMatch(players) {
  const channel = `match-${randomUUID()}`;
  // Nobody gets past the lock but those whom this program seats.
  await call(channels, "CreateChannel", {
    channel,
    waitSeconds: 10,
    locked: true,
    rules: { maxPeers: players.length, writers: "master", hidden: true },
    properties: JSON.stringify({ map: "ice" }),
  });
  try {
    for (const [i, { key: peer }] of players.entries()) {
      await call(relay, "Join", { channel, peer });
      await call(channels, "SetProperties", { channel, peer, changes: JSON.stringify({ team: TEAMS[i] }) });
    }
    await call(channels, "SetProperties", { channel, changes: JSON.stringify({ started: true }) });
  } catch (error) {
    await call(relay, "CloseChannel", { channel, reason: "the match could not start" });
    throw error;
  }
}

/** @type {Map<string, Peer>} */
const waiting = new Map();
/** @type {AsyncIterable<{event: RelayEvent}>} */
const events = relay.Subscribe({ feeds: ["FEED_CONNECTIONS", "FEED_SERVER_MESSAGES"] }, metadata);

// The program ends when the stream does. Whatever restarts it thus subscribes again.
for await (const { event } of events) {
  if (event.subscribed) console.log("waiting for players");
  if (event.missed) waiting.clear(); // those who wait may have gone unnoticed
  if (event.disconnected) waiting.delete(event.disconnected.peer.key);
  if (event.serverMessage?.message.text === "play") waiting.set(event.serverMessage.peer.key, event.serverMessage.peer);
  if (waiting.size === TEAMS.length) {
    // A player may be gone by now, which is no reason to stop.
    await startMatch([...waiting.values()]).catch((error) => console.error(String(error)));
    waiting.clear();
  }
}
