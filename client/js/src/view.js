import { leaveRequest, Seat } from "./channel.js";
import { RelayError } from "./errors.js";
import { unpack } from "./payload.js";

/** @import { Peer } from "./channel.js" */
/** @import { Connection } from "./connection.js" */
/** @import { Emitter } from "./events.js" */
/** @import { Data, Incoming } from "./wire.js" */

/** What the client knows of itself and its channels. It turns the relay's messages into events. */
export class View {
  /** @type {number | undefined} */
  id;
  name = "";
  welcome = "";
  /** @type {Set<Seat>} In the order joined, with those that wait to be joined again. */
  seats = new Set();
  /** @type {Map<number | undefined, Seat>} */
  #byID = new Map();
  #events;

  /**
   * @param {Emitter} events
   * @param {import("./warnings.js").Warnings} warnings
   */
  constructor(events, warnings) {
    this.#events = events;
    this.warnings = warnings;
  }

  /**
   * @param {string} name
   * @param {Seat["flags"]} flags
   * @returns {Seat}
   */
  newSeat(name, flags) {
    return new Seat(name, flags, this);
  }

  /**
   * @param {Connection} connection
   * @param {Incoming} message
   * @param {RelayError} [explanation]
   */
  apply(connection, message, explanation) {
    switch (message.type) {
      case "data":
        return this.#receive(message);
      case "connect":
        ({ id: this.id, welcome: this.welcome } = message);
        return connection.settle(connection.awaiting("connect"));
      case "name":
        this.name = message.name;
        return connection.settle(connection.awaiting("name"));
      case "list":
        return connection.settle(connection.awaiting("list"), message.channels);
      case "join":
        return this.#join(connection, message);
      case "leave":
        return this.#leave(connection, message.channel, explanation);
      case "peer":
        return this.#updatePeer(message.channel, message.peer);
      case "peerGone":
        return this.#removePeer(message.channel, message.id);
    }
  }

  /** @param {import("./notice.js").Notice} notice */
  applyNotice({ notice, request = "", channel, peer, code = "refused", text = "" }) {
    const seat = this.#byID.get(channel);
    if (notice === "refused") {
      this.#events.emit("refused", { request, channel: seat?.channel, reason: new RelayError(code, text) });
    } else if (seat) {
      this.#setMaster(seat, peer);
    }
  }

  /** Keeps the seats, to be joined again. */
  disconnect() {
    this.id = undefined;
    this.#byID.clear();
    for (const seat of this.seats) seat.unseat();
  }

  /** @param {Seat} seat */
  forget(seat) {
    seat.unseat();
    seat.left = true;
    this.seats.delete(seat);
  }

  /**
   * Leaves a channel that waits to be joined again.
   * @param {Seat} seat
   * @param {RelayError | undefined} reason None if the game asked to leave.
   */
  giveUp(seat, reason) {
    this.forget(seat);
    this.#events.emit("left", { channel: seat.channel, reason });
  }

  /** @param {Data} message */
  #receive({ channel, peer, variant, bytes, subchannel, blast, private: isPrivate }) {
    const seat = this.#byID.get(channel);
    const from = peer === undefined ? undefined : seat?.peers.get(peer);
    if ((channel !== undefined && !seat) || (peer !== undefined && !from)) return;
    const info = { channel: seat?.channel, from, subchannel, blast, private: isPrivate };
    this.#events.emit("message", { ...info, ...unpack(variant, bytes) });
  }

  /**
   * @param {Connection} connection
   * @param {Extract<Incoming, {type: "join"}>} message
   */
  #join(connection, { channel: id, name, master, peers }) {
    const request = connection.awaiting("join");
    const waiting = [...this.seats].find((seat) => !seat.connection && seat.name === name);
    const asked = request?.seat?.connection ? undefined : request?.seat;
    const seat = this.#byID.get(id) ?? waiting ?? asked ?? this.newSeat(name, {});
    if (seat.left) {
      // The game left while the client was joining again.
      connection.replaceRequest(leaveRequest(id));
      return;
    }
    Object.assign(seat, { connection, id, name, master, peers: new Map(peers.map((peer) => [peer.id, peer])) });
    this.seats.add(seat);
    this.#byID.set(id, seat);
    connection.settle(request, seat.channel);
    this.#events.emit("joined", { channel: seat.channel });
  }

  /**
   * @param {Connection} connection
   * @param {number} id
   * @param {RelayError} [explanation]
   */
  #leave(connection, id, explanation) {
    const request = connection.awaiting("leave", id);
    connection.settle(request);
    const seat = this.#byID.get(id);
    if (!seat) return;
    this.#byID.delete(id);
    this.forget(seat);
    const reason = explanation ?? (request ? undefined : new RelayError("left", "the relay gave no reason"));
    this.#events.emit("left", { channel: seat.channel, reason });
  }

  /**
   * @param {number} channelID
   * @param {Peer} peer
   */
  #updatePeer(channelID, peer) {
    const seat = this.#byID.get(channelID);
    if (!seat || peer.id === this.id) return;
    const { channel, peers } = seat;
    const old = peers.get(peer.id);
    if (old?.name === peer.name) {
      if (peer.master) this.#setMaster(seat, peer.id);
      else peers.set(peer.id, peer);
      return;
    }
    peers.set(peer.id, peer);
    if (old) this.#events.emit("peerRenamed", { channel, peer, oldName: old.name });
    else this.#events.emit("peerJoined", { channel, peer });
  }

  /**
   * @param {number} channelID
   * @param {number} id
   */
  #removePeer(channelID, id) {
    const seat = this.#byID.get(channelID);
    const peer = seat?.peers.get(id);
    if (!seat || !peer) return;
    seat.peers.delete(id);
    this.#events.emit("peerLeft", { channel: seat.channel, peer });
  }

  /**
   * Tells of a new master once, though the relay may say it in two ways.
   * @param {Seat} seat
   * @param {number | undefined} id
   */
  #setMaster(seat, id) {
    const self = id !== undefined && id === this.id ? { id, name: this.name, master: true } : undefined;
    const changed = [...seat.peers.values()].filter((peer) => peer.master !== (peer.id === id));
    if (changed.length === 0 && seat.master === Boolean(self)) return;
    seat.master = Boolean(self);
    for (const peer of changed) seat.peers.set(peer.id, { ...peer, master: !peer.master });
    const master = self ?? (id === undefined ? undefined : seat.peers.get(id));
    this.#events.emit("masterChanged", { channel: seat.channel, master });
  }
}
