/** Names may be computed, so the warnings that a client remembers are bounded. */
const MAX_WARNINGS = 100;

/** Warns of misspelt options and events on the console, once for each. */
export class Warnings {
  /** @type {Set<string>} */
  #given = new Set();

  /**
   * @param {string} what Such as "event".
   * @param {string} name
   * @param {readonly string[]} known
   */
  checkName(what, name, known) {
    if (known.includes(name)) return;
    this.warn(`unknown ${what} ${JSON.stringify(String(name))}; the known ones are ${known.join(", ")}`);
  }

  /**
   * @param {string} what Such as "join option".
   * @param {unknown} options
   * @param {readonly string[]} known
   */
  checkOptions(what, options, known) {
    if (typeof options !== "object") {
      this.warn(`${what}s must be an object, not a ${typeof options}`);
      return;
    }
    for (const name of Object.keys(options ?? {})) this.checkName(what, name, known);
  }

  /** @param {string} text */
  warn(text) {
    if (this.#given.has(text) || this.#given.size >= MAX_WARNINGS) return;
    this.#given.add(text);
    console.warn("Bobbin: %s", text);
  }
}
