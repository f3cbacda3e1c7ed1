// Which nodes the page shows, and in which colour.

import { colour } from "./format.js";

/** @typedef {import("./api.js").RelayNode} RelayNode */
/**
 * A line of the table of nodes. Only a node that answered has figures, and only a lost one a time.
 * @typedef {{key: string, name: string, state: string, node?: RelayNode, lostSince?: string}} NodeRow
 */

export const MAX_REMEMBERED = 2000;

/**
 * Lists the nodes that answered, those that did not, and those that were lost, by name.
 * @param {import("./api.js").Page<RelayNode>} page
 * @returns {NodeRow[]}
 */
export function nodeRows({ items, silent = [], lost = [] }) {
  return [
    ...items.map((node) => ({ key: node.id, name: node.name, state: node.state, node })),
    ...silent.map((name, i) => ({ key: `silent ${i}`, name, state: "silent" })),
    ...lost.map(({ id, name, since }) => ({ key: id, name, state: "lost", lostSince: since })),
  ].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}

/** Gives each node's name a colour that no other node has had. */
export class NodeColours {
  /** @type {Map<string, string>} The name that was seen longest ago comes first. */
  #byName = new Map();
  #assigned = 0;

  /** @param {string[]} names */
  see(names) {
    for (const name of names) {
      const known = this.#byName.get(name);
      this.#byName.delete(name);
      this.#byName.set(name, known ?? colour(this.#assigned++));
    }
    for (const name of this.#byName.keys()) {
      if (this.#byName.size <= MAX_REMEMBERED) break;
      this.#byName.delete(name);
    }
  }

  /** @param {string} name */
  of(name) {
    return this.#byName.get(name) ?? "var(--line)";
  }
}
