// Lacewing revision 3 on WebSocket: each message is a type byte and a body.

/** Stands in a variant's place for the JSON of an object message. */
export const OBJECT = 16;

/** Bobbin gives no peer this id. A message to it lists its recipients. */
export const SEVERAL_PEERS = 0;
const MAX_RECIPIENTS = 255;

const BLAST = 0x08;
const KICK = 0x80;
const REQUESTS = /** @type {const} */ (["connect", "name", "join", "leave", "list"]);

/**
 * @typedef {Uint8Array<ArrayBuffer>} Frame
 * @typedef {{id: number, name: string, master: boolean}} Peer
 * @typedef {{channel?: number, peer?: number}} Route No channel means the server.
 * @typedef {{type: "data", channel?: number, peer?: number, private: boolean, blast: boolean,
 *   variant: number, subchannel: number, bytes: Uint8Array}} Data
 * @typedef {Data
 *   | {type: "connect", id: number, welcome: string}
 *   | {type: "name", name: string}
 *   | {type: "join", master: boolean, name: string, channel: number, peers: Peer[]}
 *   | {type: "leave", channel: number}
 *   | {type: "list", channels: {name: string, peers: number}[]}
 *   | {type: "denied", request: string, channel?: number, text: string}
 *   | {type: "peer", channel: number, peer: Peer}
 *   | {type: "peerGone", channel: number, id: number}
 *   | {type: "ping" | "ignored"}} Incoming
 */

/** @param {string} text */
export const utf8 = (text) => new TextEncoder().encode(text);

/** @param {Uint8Array} bytes */
export const fromUTF8 = (bytes) => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);

/** @param {number} value */
const u16 = (value) => [value & 0xff, value >> 8];

/**
 * @param {number[]} head
 * @param {Uint8Array} [tail]
 */
function frame(head, tail = new Uint8Array()) {
  const bytes = new Uint8Array(head.length + tail.length);
  bytes.set(head);
  bytes.set(tail, head.length);
  return bytes;
}

export const encode = {
  connect: () => frame([0x00, 0], utf8("revision 3")),
  /** @param {string} name */
  name: (name) => frame([0x00, 1], utf8(name)),
  /**
   * @param {string} name
   * @param {{hidden?: boolean, autoClose?: boolean}} flags
   */
  join: (name, { hidden, autoClose }) => frame([0x00, 2, (hidden ? 1 : 0) | (autoClose ? 2 : 0)], utf8(name)),
  /** @param {number} channel */
  leave: (channel) => frame([0x00, 3, ...u16(channel)]),
  list: () => frame([0x00, 4]),
  /**
   * @param {number} channel
   * @param {number} peer
   */
  kick: (channel, peer) => frame([KICK, ...u16(channel), 0, ...u16(peer)]),
  pong: () => frame([0x90]),
  /** @param {string} name */
  implementation: (name) => frame([0xa0], utf8(name)),
  /**
   * @param {Route} route
   * @param {{variant: number, subchannel: number, bytes: Uint8Array, blast?: boolean}} message
   */
  data({ channel, peer }, { variant, subchannel, bytes, blast }) {
    const ids = [channel, peer].filter((id) => id !== undefined);
    const kind = 1 + ids.length;
    const type = variant === OBJECT ? (kind + 3) << 4 : (kind << 4) | variant;
    return frame([type | (blast ? BLAST : 0), subchannel, ...ids.flatMap(u16)], bytes);
  },
};

/**
 * Returns the data of a peer message to `SEVERAL_PEERS`.
 * @param {number[]} peers
 * @param {Uint8Array} bytes
 */
export function withRecipients(peers, bytes) {
  if (peers.length > MAX_RECIPIENTS) {
    throw new RangeError(`${peers.length} recipients are over the limit of ${MAX_RECIPIENTS}`);
  }
  return frame([peers.length, ...peers.flatMap(u16)], bytes);
}

/**
 * Returns a leave, a kick, or a channel or peer message for this channel id. It does not change the given one.
 * @param {Frame} given
 * @param {number} channel
 */
export function withChannel(given, channel) {
  const offset = given[0] === KICK ? 1 : 2;
  const id = u16(channel);
  if (given[offset] === id[0] && given[offset + 1] === id[1]) return given;
  const changed = given.slice();
  changed.set(id, offset);
  return changed;
}

class Fields {
  #rest;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#rest = bytes;
  }

  get done() {
    return this.#rest.length === 0;
  }

  take(count = this.#rest.length) {
    if (count > this.#rest.length) throw new RangeError("a message from the relay ends early");
    const taken = this.#rest.subarray(0, count);
    this.#rest = this.#rest.subarray(count);
    return taken;
  }

  u8() {
    return this.take(1)[0];
  }

  u16() {
    return this.u8() | (this.u8() << 8);
  }

  flag() {
    return (this.u8() & 1) === 1;
  }

  str8() {
    return fromUTF8(this.take(this.u8()));
  }

  text() {
    return fromUTF8(this.take());
  }

  /**
   * @template T
   * @param {() => T} read
   */
  repeat(read) {
    const items = [];
    while (!this.done) items.push(read());
    return items;
  }
}

/**
 * @param {Uint8Array} bytes
 * @returns {Incoming}
 */
export function decode(bytes) {
  const fields = new Fields(bytes);
  const type = fields.u8();
  const kind = type >> 4;
  const blast = (type & BLAST) !== 0;
  if (kind === 0) return decodeResponse(fields);
  if (kind <= 4) return decodeData(fields, kind, type & 0x07, blast);
  if (kind <= 8) return decodeData(fields, kind - 4, OBJECT, blast);
  if (kind === 9) return decodePeer(fields);
  return { type: kind === 11 ? "ping" : "ignored" };
}

/**
 * @param {Fields} fields
 * @returns {Incoming}
 */
function decodeResponse(fields) {
  const type = REQUESTS.at(fields.u8());
  if (!fields.flag()) {
    if (type === "name" || type === "join") fields.str8();
    const channel = type === "leave" ? fields.u16() : undefined;
    return { type: "denied", request: type ?? "", channel, text: fields.text() };
  }
  switch (type) {
    case "connect":
      return { type, id: fields.u16(), welcome: fields.text() };
    case "name":
      return { type, name: fields.str8() };
    case "join": {
      const head = { type, master: fields.flag(), name: fields.str8(), channel: fields.u16() };
      return {
        ...head,
        peers: fields.repeat(() => ({ id: fields.u16(), master: fields.flag(), name: fields.str8() })),
      };
    }
    case "leave":
      return { type, channel: fields.u16() };
    case "list":
      return { type, channels: fields.repeat(() => ({ peers: fields.u16(), name: fields.str8() })) };
    default:
      return { type: "ignored" };
  }
}

/**
 * @param {Fields} fields
 * @param {number} kind 1 server to client, 2 peer to channel, 3 peer to peer, 4 server to channel
 * @param {number} variant
 * @param {boolean} blast
 * @returns {Data}
 */
function decodeData(fields, kind, variant, blast) {
  const subchannel = fields.u8();
  const channel = kind === 1 ? undefined : fields.u16();
  const peer = kind === 2 || kind === 3 ? fields.u16() : undefined;
  return { type: "data", channel, peer, private: kind === 3, blast, variant, subchannel, bytes: fields.take() };
}

/**
 * @param {Fields} fields
 * @returns {Incoming}
 */
function decodePeer(fields) {
  const channel = fields.u16();
  const id = fields.u16();
  if (fields.done) return { type: "peerGone", channel, id };
  return { type: "peer", channel, peer: { id, master: fields.flag(), name: fields.text() } };
}
