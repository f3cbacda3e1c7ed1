// The card with the properties of the chosen channel and of its members.

import { messageOf, readChannel, Unauthorized } from "./api.js";
import { element, find, isolated } from "./dom.js";
import { whole } from "./format.js";
import { Table } from "./table.js";

/** @typedef {{owner?: {key: string, name: string}, key: string, value: unknown}} Property */

const MAX_ROWS = 300;

/**
 * Spells out the characters that a page would hide, or that would reorder the text.
 * @param {string} text
 */
const visible = (text) =>
  text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);

/**
 * @param {object} properties
 * @param {Property["owner"]} [owner]
 * @returns {Property[]}
 */
const rowsOf = (properties, owner) => Object.entries(properties).map(([key, value]) => ({ owner, key, value }));

export class PropertiesView {
  #card = find("#properties", HTMLElement);
  #count = find(".count", HTMLElement, this.#card);
  #note = find(".empty", HTMLElement, this.#card);
  #requests = 0;
  #channel = "";
  /** @type {Table<Property>} */
  #table = new Table(find("table", HTMLTableElement, this.#card), ({ owner, key }) => `${owner?.key} ${key}`, [
    {
      title: "Of",
      kind: "who",
      cell: ({ owner }) => [owner ? isolated(owner.name) : element("span", "tag", "channel")],
    },
    { title: "Key", kind: "who", cell: ({ key }) => [isolated(visible(key))] },
    { title: "Value", kind: "name value", cell: ({ value }) => [isolated(visible(JSON.stringify(value)))] },
  ]);

  /** @param {string} channel A name, or "" to hide the card. */
  choose(channel) {
    this.#channel = channel;
    this.#card.hidden = channel === "";
    this.#show([], "");
  }

  async refresh() {
    const request = ++this.#requests;
    if (this.#channel === "") return;
    try {
      const { properties, members } = await readChannel(this.#channel);
      const rows = [...rowsOf(properties), ...members.flatMap((member) => rowsOf(member.properties, member.peer))];
      if (request === this.#requests) this.#show(rows, "Neither the channel nor a member has properties.");
    } catch (error) {
      if (error instanceof Unauthorized) throw error;
      // A channel that has ended does not make the rest of the page stale.
      if (request === this.#requests) this.#show([], `The properties cannot be read: ${messageOf(error)}.`);
    }
  }

  /**
   * @param {Property[]} rows
   * @param {string} ifEmpty
   */
  #show(rows, ifEmpty) {
    this.#table.show(rows.slice(0, MAX_ROWS));
    this.#count.textContent = whole(rows.length);
    const ifCut = rows.length > MAX_ROWS ? `These are the first ${MAX_ROWS}. "bobbin describe" prints all.` : "";
    this.#note.textContent = rows.length === 0 ? ifEmpty : ifCut;
  }
}
