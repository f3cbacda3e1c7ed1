import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { EVENT_TYPES } from "../src/events.js";

export { EVENT_TYPES };

export const TEST_DATA = new URL("../../testdata/", import.meta.url);

export function readTestData(path) {
  return JSON.parse(readFileSync(new URL(path, TEST_DATA), "utf8"));
}

/** Reads hexadecimal bytes, with text between single quotes: 00 01 'Web'. */
export function bytes(spelled) {
  const parts = spelled
    .split("'")
    .map((part, i) => (i % 2 ? Buffer.from(part) : Buffer.from(part.replaceAll(" ", ""), "hex")));
  return new Uint8Array(Buffer.concat(parts));
}

/** Only a failing test waits this out. */
export const PATIENCE = 60000;

export class Queue {
  items = [];
  #wake = () => {};

  push(item) {
    this.items.push(item);
    this.#wake();
  }

  /** Returns the next item that matches, and skips the others. */
  async next(matches = () => true) {
    const deadline = AbortSignal.timeout(PATIENCE);
    deadline.onabort = () => this.#wake();
    for (;;) {
      while (this.items.length > 0) {
        const item = this.items.shift();
        if (matches(item)) return item;
      }
      assert.ok(!deadline.aborted, `gave up waiting for ${matches}`);
      await new Promise((resolve) => {
        this.#wake = resolve;
      });
    }
  }
}

/** Gathers a client's events, each with its type. */
export function record(client) {
  const events = new Queue();
  for (const type of EVENT_TYPES) client.on(type, (event) => events.push({ type, ...event }));
  return Object.assign(events, { nextOf: (type) => events.next((event) => event.type === type) });
}
