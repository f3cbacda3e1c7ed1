import { RelayError } from "./errors.js";
import { reasonOf, relayRequest } from "./notice.js";
import { unpack } from "./payload.js";
import { advance, countedChannel } from "./positions.js";
import { newRoster, removePeer, replaceRoster, setAway, setMaster, updatePeer } from "./roster.js";
import { applyWrite, replaceState, setLocked, setMaxPeers, takeState, tellDifferences } from "./state.js";
import { encode } from "./wire.js";

/** @import { Seat } from "./channel.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Request } from "./requests.js" */
/** @import { Session } from "./session.js" */
/** @import { Data, Incoming } from "./wire.js" */

/**
 * A joined message, with the seat and state notices that came before it.
 * @typedef {{notice: Notice, state: Notice | undefined, name: string, master: boolean, peers: Seat["peers"]}} Arrival
 */

/** Turns what the relay says on one connection into changes and events. */
export class Receiver {
  #session;
  #view;
  /** @type {Map<number | undefined, Seat>} By their ids on this connection. */
  #seats = new Map();
  /** @type {RelayError | undefined} Why the next denial or leave happens. */
  #explanation;
  /** @type {Notice | undefined} Waits for its joined message. */
  #seatNotice;
  /** @type {Notice | undefined} Waits for its joined message. */
  #stateNotice;
  /** @type {Map<Seat, Notice>} Each waits for its peer's joining. */
  #joiningNotices = new Map();
  /** @type {number | undefined} The channel of a join that is being undone. */
  #undoing;

  /** @param {Session} session */
  constructor(session) {
    this.#session = session;
    this.#view = session.view;
  }

  /**
   * @param {Incoming} message
   * @param {Notice | undefined} notice
   */
  receive(message, notice) {
    const counted = this.#seats.get(countedChannel(message, notice));
    if (counted) counted.position.count++;
    if (notice && this.#applyNotice(notice)) return;
    const { requests } = this.#session;
    switch (message.type) {
      case "data":
        return this.#applyData(message);
      case "connect":
        Object.assign(this.#view, { id: message.id, welcome: message.welcome });
        return requests.settle(requests.awaiting("connect"));
      case "name":
        this.#view.name = message.name;
        this.#session.changed();
        return requests.settle(requests.awaiting("name"));
      case "list":
        return requests.settle(requests.awaiting("list"), message.channels);
      case "denied":
        return this.#applyDenied(message);
      case "join":
        return this.#applyJoined(message);
      case "leave":
        return this.#applyLeft(message.channel);
      case "peer":
        return counted && this.#applyPeer(counted, message.peer);
      case "peerGone":
        return counted && removePeer(counted, message.id);
    }
  }

  /**
   * Returns false for a notice that the client does not know, which the game then gets as a message.
   * @param {Notice} notice
   */
  #applyNotice(notice) {
    const { requests, resumption } = this.#session;
    const seat = this.#seats.get(notice.channel);
    /** @type {Record<string, () => void>} */
    const handlers = {
      token: () => requests.settle(requests.awaiting("token"), reasonOf(notice)),
      master: () => seat && setMaster(seat, notice.peer),
      away: () => seat && setAway(seat, notice.peer ?? 0, true),
      back: () => seat && setAway(seat, notice.peer ?? 0, false),
      left: () => this.#explain(notice),
      refused: () => this.#applyRefused(notice, seat),
      session: () => resumption.applySession(notice),
      seat: () => this.#applySeat(notice),
      mark: () => seat && this.#applyMark(seat, notice),
      resumed: () => this.#applyResumed(),
      move: () => resumption.move(notice.to),
      state: () => this.#applyState(notice, seat),
      joining: () => seat && this.#joiningNotices.set(seat, notice),
      properties: () => seat && applyWrite(seat, notice),
      lock: () => seat && setLocked(seat, notice.locked ?? false),
      rules: () => seat && setMaxPeers(seat, notice.maxPeers ?? 0),
      answer: () => this.#applyAnswer(notice),
    };
    if (!Object.hasOwn(handlers, notice.notice)) return false;
    handlers[notice.notice]();
    return true;
  }

  /** @param {Notice} notice */
  #explain(notice) {
    this.#explanation = reasonOf(notice);
  }

  #takeExplanation() {
    const explanation = this.#explanation;
    this.#explanation = undefined;
    return explanation;
  }

  /**
   * @param {Notice} notice
   * @param {Seat | undefined} seat
   */
  #applyRefused(notice, seat) {
    const { request, code = "refused", text = "" } = notice;
    if (request !== "kick" && request !== "send") return this.#explain(notice);
    if (request === "kick") this.#session.outbox.forgetOldestKick(seat);
    this.#view.emit("refused", { request, channel: seat?.channel, reason: new RelayError(code, text) });
  }

  /** @param {Extract<Incoming, {type: "denied"}>} message */
  #applyDenied({ request: type, channel, text }) {
    const { requests } = this.#session;
    const explanation = this.#takeExplanation();
    const request = requests.awaiting(type);
    if (type === "leave" && channel !== (this.#undoing ?? request?.seat?.id)) return;
    this.#undoing = undefined;
    requests.settle(request, new RelayError(explanation?.code ?? "refused", text || (explanation?.message ?? "")));
  }

  /** @param {Data} message */
  #applyData({ channel, peer, variant, bytes, subchannel, blast, private: isPrivate }) {
    const seat = this.#seats.get(channel);
    const from = peer === undefined ? undefined : seat?.peers.get(peer);
    if ((channel !== undefined && !seat) || (peer !== undefined && !from)) return;
    const info = { channel: seat?.channel, from, subchannel, blast, private: isPrivate };
    this.#view.emit("message", { ...info, ...unpack(variant, bytes) });
  }

  /** @param {Notice} notice */
  #applyAnswer(notice) {
    const { requests, commands } = this.#session;
    if (notice.id === undefined) return;
    if (notice.id === requests.written?.id) requests.settle(requests.written, reasonOf(notice) ?? notice);
    commands.answer(notice.id, reasonOf(notice));
    this.#view.clock.takeAnswer(notice);
  }

  /**
   * A joined message may follow. In a channel that the client is in, the notice counts at once.
   * @param {Notice} notice
   * @param {Seat | undefined} seat
   */
  #applyState(notice, seat) {
    this.#stateNotice = notice;
    if (seat) replaceState(seat, notice);
  }

  /**
   * @param {Seat} seat
   * @param {import("./wire.js").Peer} peer
   */
  #applyPeer(seat, peer) {
    const joining = this.#joiningNotices.get(seat);
    const properties = joining?.peer === peer.id ? joining.properties : undefined;
    if (properties) this.#joiningNotices.delete(seat);
    updatePeer(seat, peer, properties);
  }

  /** @param {Extract<Incoming, {type: "join"}>} message */
  #applyJoined({ channel: id, name, master, peers }) {
    const notice = this.#seatNotice?.channel === id ? this.#seatNotice : { notice: "seat", channel: id };
    const state = this.#stateNotice?.channel === id ? this.#stateNotice : undefined;
    this.#seatNotice = undefined;
    this.#stateNotice = undefined;
    const arrival = { notice, state, name, master, peers: newRoster(peers, notice.away, state?.peers) };
    const { requests } = this.#session;
    const resumed = this.#seatFor(notice);
    const request = resumed && state?.id === undefined ? undefined : requests.joinOf(name, state?.id);
    if (resumed && request?.seat) {
      // The relay showed this seat before the create or match was repeated.
      Object.assign(resumed, { options: request.seat.options, pool: request.seat.pool });
    } else if (resumed) {
      resumed.position.missed = true;
    }
    if (resumed?.announced) return this.#catchUp(resumed, arrival, request);
    const waiting = [...this.#view.seats].find((seat) => !seat.session && seat.name === name);
    const asked = request?.seat?.session ? undefined : request?.seat;
    const seat = resumed ?? this.#seats.get(id) ?? waiting ?? asked ?? this.#view.newSeat(name, {});
    if (seat.left && request) return this.#undoJoin(request, id);
    this.#enter(seat, arrival, request);
  }

  /**
   * Tells of a channel that the client has joined, or joined again in a new session.
   * @param {Seat} seat
   * @param {Arrival} arrival
   * @param {Request | undefined} request
   */
  #enter(seat, { notice, state, name, master, peers }, request) {
    const { announced, state: oldState, formerPeers } = seat;
    Object.assign(seat, { session: this.#session, announced: true, name, master, peers, formerPeers: new Map() });
    takeState(seat, state);
    this.#view.seats.add(seat);
    this.#reseat(seat, notice);
    this.#session.requests.settle(request, seat.channel);
    this.#view.emit("joined", { channel: seat.channel });
    if (announced) tellDifferences(seat, oldState, formerPeers);
  }

  /**
   * Tells what has changed in a channel whose seat the client has kept.
   * @param {Seat} seat
   * @param {Arrival} arrival
   * @param {Request | undefined} request
   */
  #catchUp(seat, { notice, state, master, peers }, request) {
    const { mine } = seat.state;
    this.#reseat(seat, notice);
    this.#session.requests.settle(request, seat.channel);
    replaceRoster(seat, peers, master);
    replaceState(seat, state);
    if (notice.diverged) this.#session.commands.restoreMine(seat, mine);
  }

  /**
   * Turns the join in flight into a leave, because the game left while the client was joining again.
   * @param {Request} request
   * @param {number} id
   */
  #undoJoin(request, id) {
    request.type = "leave";
    this.#undoing = id;
    this.#session.connection?.send(encode.leave(id));
  }

  /** @param {number} id */
  #applyLeft(id) {
    const { requests } = this.#session;
    const explanation = this.#takeExplanation();
    this.#acknowledge(id, undefined);
    if (id === this.#undoing) {
      this.#undoing = undefined;
      requests.settle(requests.awaiting("leave"));
    }
    const seat = this.#seats.get(id);
    if (!seat) return;
    this.#seats.delete(id);
    this.#joiningNotices.delete(seat);
    this.#remove(seat, explanation);
  }

  /**
   * Takes the client out of a channel, which also answers its requests to leave it.
   * @param {Seat} seat
   * @param {RelayError | undefined} explanation
   */
  #remove(seat, explanation) {
    const { requests, commands, outbox } = this.#session;
    const leaves = requests.leavesOf(seat);
    outbox.forgetChannel(seat);
    commands.rejectAll(new RelayError("left", `no longer in the channel ${seat.name}`), seat);
    this.#view.forget(seat);
    this.#session.changed();
    for (const request of leaves) requests.settle(request);
    const reason = explanation ?? (leaves.length > 0 ? undefined : new RelayError("left", "the relay gave no reason"));
    if (seat.announced) this.#view.emit("left", { channel: seat.channel, reason });
  }

  /** @param {Notice} notice */
  #seatFor(notice) {
    return notice.seat ? this.#session.seats.find(({ position }) => position.seat === notice.seat) : undefined;
  }

  /**
   * Gives a channel its id on this connection. A notice with a mark counts only with its joined message.
   * @param {Notice} notice
   */
  #applySeat(notice) {
    const seat = this.#seatFor(notice);
    if (notice.mark) this.#seatNotice = notice;
    else if (seat) this.#reseat(seat, notice);
  }

  /**
   * @param {Seat} seat
   * @param {Notice} notice
   */
  #reseat(seat, notice) {
    seat.id = notice.channel ?? 0;
    seat.position.seat = notice.seat ?? "";
    this.#seats.set(seat.id, seat);
    this.#applyMark(seat, notice);
    this.#session.changed();
  }

  /**
   * @param {Seat} seat
   * @param {Notice} notice
   */
  #applyMark(seat, notice) {
    advance(seat, notice, this.#session.outbox);
    if (notice.mark) this.#acknowledge(seat.id, notice.mark);
  }

  /**
   * Lets the relay forget what the client has seen.
   * @param {number} channel
   * @param {string | undefined} mark None for a left message.
   */
  #acknowledge(channel, mark) {
    const { resumption, connection } = this.#session;
    if (resumption.pass) connection?.write(relayRequest({ request: "ack", channel, mark }));
  }

  #applyResumed() {
    const session = this.#session;
    if (session.resumption.interruptedAt === undefined) return;
    for (const seat of session.seats.filter((seat) => this.#seats.get(seat.id) !== seat)) {
      this.#remove(seat, new RelayError("resume_expired", "the relay did not give the seat back"));
    }
    const missed = session.seats.filter(({ position }) => position.missed);
    for (const { position } of missed) position.missed = false;
    session.resumed(missed);
  }
}
