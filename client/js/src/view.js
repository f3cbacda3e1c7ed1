import { Seat } from "./channel.js";
import { ClusterClock } from "./clock.js";

/** @import { RelayError } from "./errors.js" */
/** @import { Emitter, Events } from "./events.js" */

/** What the client knows of itself and its channels, from one session to the next. */
export class View {
  /** @type {number | undefined} */
  id;
  name = "";
  welcome = "";
  /** @type {Set<Seat>} In the order joined, with those that wait to be joined again. */
  seats = new Set();
  /** Once the client is closed, its session may still need the seats to say goodbye. The game sees none. */
  closed = false;
  lastRequestID = 0;
  clock = new ClusterClock(() => this.nextRequestID());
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
   * @template {keyof Events} Type
   * @param {Type} type
   * @param {Events[Type]} event
   */
  emit(type, event) {
    if (!this.closed) this.#events.emit(type, event);
  }

  nextRequestID() {
    return ++this.lastRequestID;
  }

  /**
   * @param {string} name
   * @param {Seat["options"]} options
   * @returns {Seat}
   */
  newSeat(name, options) {
    return new Seat(name, options, this);
  }

  /** Keeps the seats, to be joined again. */
  disconnect() {
    this.id = undefined;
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
    if (seat.announced) this.emit("left", { channel: seat.channel, reason });
  }
}
