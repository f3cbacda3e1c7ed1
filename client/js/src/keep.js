import { parseExact, stringifyExact } from "./json.js";
import { Position } from "./positions.js";

/** @import { Pass } from "./resumption.js" */
/** @import { Session } from "./session.js" */
/** @import { Warnings } from "./warnings.js" */

/** How many clients on one page may have the same URLs and name. */
const MAX_SLOTS = 64;
/** A reloaded page's request ids start this far beyond the stored one, so that a request need not be stored. */
const REQUEST_IDS_PER_PAGE = 2 ** 32;

/**
 * @typedef {Pick<Storage, "getItem" | "setItem" | "removeItem">} Store
 * @typedef {{seat: string, name: string, flags: import("./join.js").JoinOptions, pool?: string}} KeptSeat
 * @typedef {{pass: Pass, name: string, seats: KeptSeat[], lastRequestID?: number}} KeptSession
 */

/**
 * Keeps a session's ticket and seats in a storage, for the page's next load. Clients with the same
 * URLs and name take numbered slots in the order in which they connect.
 */
export class Keep {
  #store;
  #warnings;
  #prefix;
  /** Tells this load of the page from earlier ones. */
  #page = performance.timeOrigin;
  /** @type {string | undefined} */
  #key;

  /**
   * @param {Store} store
   * @param {{urls: string[], name: string}} owner
   * @param {Warnings} warnings
   */
  constructor(store, { urls, name }, warnings) {
    this.#store = store;
    this.#warnings = warnings;
    // A ticket must go only to the relay that gave it. A query may differ on each load.
    const relays = urls.map((url) => url.split("?")[0]).sort();
    this.#prefix = `bobbin:${JSON.stringify([relays, name])}:`;
  }

  /**
   * Takes a slot that no other client on this page has, and returns the session in it.
   * @returns {KeptSession | undefined}
   */
  load() {
    for (let slot = 0; slot < MAX_SLOTS && !this.#key; slot++) {
      if (this.#read(this.#prefix + slot)?.page !== this.#page) this.#key = this.#prefix + slot;
    }
    if (!this.#key) {
      this.#warnings.warn(`keep has room for ${MAX_SLOTS} clients with the same URLs and name`);
      return undefined;
    }
    const stored = this.#read(this.#key)?.session;
    const session = isKeptSession(stored) ? stored : undefined;
    this.#write(session);
    return session;
  }

  /** @param {Session} session */
  save({ resumption: { pass }, view, seats, requests }) {
    const staying = seats.filter((seat) => requests.leavesOf(seat).length === 0);
    const kept = staying.map(({ position, name, options, pool }) => ({
      seat: position.seat,
      name,
      flags: options,
      pool,
    }));
    this.#write(pass && { pass, name: view.name, seats: kept, lastRequestID: view.lastRequestID });
  }

  /** Forgets the session, and keeps the slot. */
  clear() {
    this.#write(undefined);
  }

  /** Frees the slot, unless a later page has taken it. */
  release() {
    const key = this.#key;
    this.#key = undefined;
    if (key && this.#read(key)?.page === this.#page) this.#access(() => this.#store.removeItem(key));
  }

  /**
   * @param {string} key
   * @returns {{page?: number, session?: unknown} | undefined}
   */
  #read(key) {
    return this.#access(() => parseExact(this.#store.getItem(key) ?? "null"));
  }

  /** @param {KeptSession | undefined} session */
  #write(session) {
    const key = this.#key;
    if (key) this.#access(() => this.#store.setItem(key, stringifyExact({ page: this.#page, session })));
  }

  /**
   * A storage that is full or barred costs only the return after a reload.
   * @param {() => any} use
   */
  #access(use) {
    try {
      return use();
    } catch (error) {
      // The error's message may quote the ticket.
      this.#warnings.warn(`keep cannot use its storage: ${/** @type {Error} */ (error).name}`);
      return undefined;
    }
  }
}

/**
 * Gives a new session the name and seats of a kept one, and starts to resume it.
 * @param {Session} session
 * @param {KeptSession} kept
 */
export function restore(session, { pass, name, seats, lastRequestID = 0 }) {
  const { view } = session;
  view.name = name;
  view.lastRequestID = lastRequestID + REQUEST_IDS_PER_PAGE;
  for (const kept of seats) {
    const position = Object.assign(new Position(), { seat: kept.seat });
    const seat = view.newSeat(kept.name, kept.flags);
    view.seats.add(Object.assign(seat, { session, position, pool: kept.pool, restored: true }));
  }
  session.established = true;
  session.resumption.restore(pass, session.options.timeout);
}

/**
 * @param {any} value
 * @returns {value is KeptSession}
 */
function isKeptSession(value) {
  const { pass, name, seats, lastRequestID = 0 } = value ?? {};
  const isSeat = (/** @type {any} */ seat) =>
    typeof seat?.seat === "string" && typeof seat.name === "string" && seat.flags instanceof Object;
  const isPass = typeof pass?.ticket === "string" && pass.window > 0 && Number.isInteger(pass.attempt);
  return (
    isPass &&
    Number.isSafeInteger(lastRequestID) &&
    typeof name === "string" &&
    Array.isArray(seats) &&
    seats.every(isSeat)
  );
}
