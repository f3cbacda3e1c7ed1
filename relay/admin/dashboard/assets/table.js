import { arrange, element } from "./dom.js";

/**
 * @template T
 * @typedef {{title: string, kind?: string, cell: (item: T) => import("./dom.js").Content[]}} Column
 */

/**
 * A table that replaces only the cells that have changed. If its columns do not fit, it stacks each row's cells.
 * @template T
 */
export class Table {
  #body = element("tbody", "");
  /** @type {Map<string, HTMLTableRowElement>} */
  #rows = new Map();
  #table;
  #columns;
  #keyOf;

  /**
   * @param {HTMLTableElement} table
   * @param {(item: T) => string} keyOf
   * @param {Column<T>[]} columns
   */
  constructor(table, keyOf, columns) {
    this.#table = table;
    this.#keyOf = keyOf;
    this.#columns = columns;
    const headings = columns.map(({ title, kind = "" }) => element("th", kind, title));
    table.append(element("thead", "", element("tr", "", ...headings)), this.#body);
    let width = window.innerWidth;
    window.addEventListener("resize", () => {
      if (window.innerWidth === width) return; // on a phone, scrolling changes the height
      width = window.innerWidth;
      table.classList.remove("stacked");
      this.#stackIfTooWide();
    });
  }

  // Only a resize undoes the stacking, so that the page does not jump as rows come and go.
  #stackIfTooWide() {
    const frame = this.#table.parentElement;
    if (frame && frame.scrollWidth > frame.clientWidth) this.#table.classList.add("stacked");
  }

  /** @param {T[]} items */
  show(items) {
    this.#rows = new Map(items.map((item) => [this.#keyOf(item), this.#row(item)]));
    arrange(this.#body, [...this.#rows.values()]);
    this.#stackIfTooWide();
  }

  /** @param {T} item */
  #row(item) {
    const row = this.#rows.get(this.#keyOf(item)) ?? element("tr", "");
    const cells = this.#columns.map(({ title, kind = "", cell }) => {
      const made = element("td", kind, ...cell(item));
      made.dataset.title = title;
      return made;
    });
    arrange(
      row,
      cells.map((cell, i) => (row.cells[i]?.isEqualNode(cell) ? row.cells[i] : cell)),
    );
    return row;
  }
}
