import { list } from "./api.js";
import { button, element, find } from "./dom.js";
import { whole } from "./format.js";
import { Table } from "./table.js";

const TYPING_PAUSE_MS = 150;

/**
 * A card that shows one page of a list. The nodes search, sort and page, so the page's work does not grow with the list.
 * @template T
 */
export class List {
  /** @type {string[]} The cursor of each page up to the one shown. */
  #cursors = [""];
  #next = "";
  #requests = 0;
  #empty = element("p", "empty");
  #range = element("span", "");
  #back = button("Previous", "previous", () => this.#turnTo(this.#cursors.slice(0, -1)));
  #forward = button("Next", "next", () => this.#turnTo([...this.#cursors, this.#next]));
  #search;
  #count;
  #table;
  #options;

  /**
   * @param {object} options
   * @param {string} options.route Also the id of the card.
   * @param {number} options.pageSize
   * @param {string} options.empty
   * @param {() => Record<string, string>} options.filter
   * @param {(item: T) => string} options.keyOf
   * @param {import("./table.js").Column<T>[]} options.columns
   * @param {(error: unknown) => void} options.onError
   */
  constructor(options) {
    this.#options = options;
    const card = find(`#${options.route}`, HTMLElement);
    const table = element("table", "");
    card.append(
      element("div", "scroll", table, this.#empty),
      element("footer", "", this.#range, this.#back, this.#forward),
    );
    this.#table = new Table(table, options.keyOf, options.columns);
    this.#count = find(".count", HTMLElement, card);
    this.#search = find("input", HTMLInputElement, card);
    let typing = 0;
    card.addEventListener("input", () => {
      clearTimeout(typing);
      typing = setTimeout(() => this.restart(), TYPING_PAUSE_MS);
    });
  }

  /** Goes back to the first page, as after a change of filter. */
  restart() {
    this.#turnTo([""]);
  }

  async refresh() {
    const { route, pageSize, filter, empty } = this.#options;
    const request = ++this.#requests;
    const search = this.#search.value.trim();
    /** @type {import("./api.js").Page<T>} */
    const page = await list(route, { ...filter(), search, limit: String(pageSize), after: this.#cursors.at(-1) ?? "" });
    if (request !== this.#requests) return; // a later request has replaced this one
    if (page.items.length === 0 && this.#cursors.length > 1) return this.restart();
    this.#table.show(page.items);
    this.#next = page.next ?? "";
    this.#count.textContent = whole(page.total) + (page.incomplete ? " or more" : "");
    this.#empty.textContent = page.items.length > 0 ? "" : search ? "Nothing matches." : empty;
    this.#range.textContent = `Page ${this.#cursors.length} of ${whole(Math.max(this.#cursors.length, Math.ceil(page.total / pageSize)))}`;
    this.#back.disabled = this.#cursors.length === 1;
    this.#forward.disabled = this.#next === "";
  }

  /** @param {string[]} cursors */
  #turnTo(cursors) {
    this.#cursors = cursors;
    this.#back.disabled = this.#forward.disabled = true;
    this.refresh().catch(this.#options.onError);
  }
}
