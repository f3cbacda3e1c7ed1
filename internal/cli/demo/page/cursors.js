// Shares where each player is pointing.

/** @import { Channel, Client } from "./client/index.js" */
/** @import { Point } from "./stage.js" */

const SUBCHANNEL = 1;
const SCALE = 0xffff;
const BLAST_INTERVAL = 16;
const REST_DELAY = 150;

export class Cursors {
  /** @type {Point} */
  own = { x: 0.15 + 0.6 * Math.random(), y: 0.15 + 0.6 * Math.random() };
  /** @type {Map<number, Point>} By peer id. */
  others = new Map();
  /** @type {Channel | undefined} */
  #channel;
  #blastedAt = 0;
  #restTimer = 0;

  /** @param {Client} client */
  constructor(client) {
    client.on("joined", ({ channel }) => {
      this.#channel = channel;
      this.others.clear();
      this.#send({});
    });
    client.on("peerJoined", ({ peer }) => this.#send({ to: peer }));
    client.on("resumed", ({ missed }) => {
      // An empty message asks the others where they are. They see no join, so they would not say.
      for (const channel of missed) channel.send(new Uint8Array(), { subchannel: SUBCHANNEL });
    });
    client.on("peerLeft", ({ peer }) => this.others.delete(peer.id));
    client.on("message", (message) => {
      if (!message.from || message.subchannel !== SUBCHANNEL || message.kind !== "binary") return;
      if (message.data.length === 4) this.others.set(message.from.id, decode(message.data));
      else if (message.data.length === 0) this.#send({ to: message.from });
    });
  }

  /**
   * A moving cursor is blasted, since the next position soon replaces a lost one. Where it rests is sent reliably.
   * @param {Point} at
   */
  move(at) {
    this.own = at;
    if (this.#channel?.joined && performance.now() - this.#blastedAt >= BLAST_INTERVAL) {
      this.#blastedAt = performance.now();
      this.#channel.blast(encode(at), { subchannel: SUBCHANNEL });
    }
    clearTimeout(this.#restTimer);
    this.#restTimer = setTimeout(() => this.#send({}), REST_DELAY);
  }

  /** @param {import("./client/index.js").SendOptions} options */
  #send(options) {
    if (this.#channel?.joined) this.#channel.send(encode(this.own), { ...options, subchannel: SUBCHANNEL });
  }
}

/** @param {Point} at */
function encode({ x, y }) {
  const view = new DataView(new ArrayBuffer(4));
  view.setUint16(0, x * SCALE, true);
  view.setUint16(2, y * SCALE, true);
  return view;
}

/** @param {Uint8Array} bytes */
function decode(bytes) {
  const view = new DataView(bytes.buffer);
  return { x: view.getUint16(0, true) / SCALE, y: view.getUint16(2, true) / SCALE };
}
