// Turns keys and drags into a direction.

/** @import { Point } from "./rules.js" */

/** A drag of so many pixels steers with full force. */
const FULL_DRAG = 30;

export class Input {
  /** @type {Set<string>} */
  #keys = new Set();
  /** @type {{id: number, from: Point, to: Point} | undefined} */
  #drag;

  /**
   * @param {HTMLElement} area A drag that starts in it steers. Keys count while it is shown.
   * @param {HTMLElement} dashButton
   * @param {() => void} onDash
   */
  constructor(area, dashButton, onDash) {
    addEventListener("keydown", (event) => {
      if (area.hidden) return;
      if (event.code === "Space" || event.code.startsWith("Arrow")) event.preventDefault();
      if (event.code === "Space") onDash();
      this.#keys.add(event.code);
    });
    addEventListener("keyup", (event) => this.#keys.delete(event.code));
    addEventListener("blur", () => this.#keys.clear());

    dashButton.addEventListener("pointerdown", onDash);
    area.addEventListener("pointerdown", ({ pointerId, target, x, y }) => {
      if (!(target instanceof HTMLButtonElement)) this.#drag = { id: pointerId, from: { x, y }, to: { x, y } };
    });
    addEventListener("pointermove", ({ pointerId, x, y }) => {
      if (this.#drag?.id === pointerId) this.#drag.to = { x, y };
    });
    const endDrag = (/** @type {PointerEvent} */ event) => {
      if (this.#drag?.id === event.pointerId) this.#drag = undefined;
    };
    addEventListener("pointerup", endDrag);
    addEventListener("pointercancel", endDrag);
  }

  /** @returns {Point} Its length is at most 1. */
  get steering() {
    let x = this.#pressed("ArrowRight", "KeyD") - this.#pressed("ArrowLeft", "KeyA");
    let y = this.#pressed("ArrowDown", "KeyS") - this.#pressed("ArrowUp", "KeyW");
    if (this.#drag) {
      x += (this.#drag.to.x - this.#drag.from.x) / FULL_DRAG;
      y += (this.#drag.to.y - this.#drag.from.y) / FULL_DRAG;
    }
    const length = Math.max(Math.hypot(x, y), 1);
    return { x: x / length, y: y / length };
  }

  /** @param {string[]} codes */
  #pressed(...codes) {
    return codes.some((code) => this.#keys.has(code)) ? 1 : 0;
  }
}
