// Draws each node as a spool, with a thread to the cursor of each of its players.

import { dye, find, fromTemplate, textElement } from "./dom.js";

/** @import { Node } from "./cluster.js" */

/**
 * @typedef {{x: number, y: number}} Point On the field, from 0 to 1.
 * @typedef {{id: number, name: string, own: boolean, away?: boolean, node?: Node, at?: Point}} Player
 */

/** Pixels. Nearer the right edge than this, a label goes left of its cursor. */
const LABEL_ROOM = 170;

export class Stage {
  #field = find("#field");
  #threads = find("#threads");
  #nodes = find("#nodes");
  /** @type {Map<number, {cursor: HTMLElement, thread: SVGPathElement}>} */
  #drawn = new Map();
  #cards = "";

  /** @param {(at: Point) => void} listener */
  onPointer(listener) {
    const share = (/** @type {number} */ part) => Math.min(Math.max(part, 0), 1);
    this.#field.addEventListener("pointermove", ({ clientX, clientY }) => {
      const { left, top, width, height } = this.#field.getBoundingClientRect();
      listener({ x: share((clientX - left) / width), y: share((clientY - top) / height) });
    });
  }

  /**
   * @param {Node[]} nodes
   * @param {Player[]} players
   */
  draw(nodes, players) {
    this.#drawCards(nodes, players);
    const field = this.#field.getBoundingClientRect();
    const cards = [...this.#nodes.children].map((card) => find(".spool", card).getBoundingClientRect());
    const stale = new Map(this.#drawn);
    for (const player of players) {
      if (!player.at) continue;
      stale.delete(player.id);
      const tip = { x: player.at.x * field.width, y: player.at.y * field.height };
      const spool = player.node && cards[nodes.indexOf(player.node)];
      this.#drawCursor(player, tip, spool && { x: spool.x + spool.width / 2 - field.x, y: spool.y - field.y });
    }
    for (const [id, { cursor, thread }] of stale) {
      cursor.remove();
      thread.remove();
      this.#drawn.delete(id);
    }
  }

  /**
   * @param {Node[]} nodes
   * @param {Player[]} players
   */
  #drawCards(nodes, players) {
    const names = nodes.map((node) => players.filter((player) => player.node === node).map(label));
    const cards = JSON.stringify([nodes, names]);
    if (cards === this.#cards) return;
    this.#cards = cards;
    this.#nodes.replaceChildren(...nodes.map((node, i) => nodeCard(node, names[i])));
  }

  /**
   * @param {Player} player
   * @param {Point} tip In pixels.
   * @param {Point} [spool] Likewise.
   */
  #drawCursor(player, tip, spool) {
    const { cursor, thread } = this.#drawn.get(player.id) ?? this.#addCursor(player.id);
    cursor.style.translate = `${tip.x}px ${tip.y}px`;
    cursor.classList.toggle("flipped", tip.x > this.#field.clientWidth - LABEL_ROOM);
    find("bdi", cursor).textContent = label(player);
    find("small", cursor).textContent = player.away ? "away" : (player.node?.name ?? "");
    cursor.classList.toggle("away", Boolean(player.away));
    thread.setAttribute("d", spool ? slackCurve(spool, { x: tip.x + 8, y: tip.y + 17 }) : "");
    dye(cursor, player.node);
    dye(thread, player.node);
  }

  /** @param {number} id */
  #addCursor(id) {
    const cursor = this.#field.appendChild(fromTemplate("#cursor-template"));
    const thread = this.#threads.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "path"));
    this.#drawn.set(id, { cursor, thread });
    return { cursor, thread };
  }
}

/** @param {Player} player */
const label = ({ name, own }) => (own ? `${name} (you)` : name);

/**
 * @param {Node} node
 * @param {string[]} names
 */
function nodeCard(node, names) {
  const card = fromTemplate("#node-template");
  card.dataset.name = node.name;
  card.classList.toggle("down", node.down);
  find("h3", card).textContent = node.name;
  find("code", card).textContent = node.addr;
  find(".players", card).append(...names.map((name) => textElement("li", name)));
  dye(card, node);
  return card;
}

/**
 * @param {Point} from
 * @param {Point} to
 */
function slackCurve(from, to) {
  const slack = Math.hypot(to.x - from.x, to.y - from.y) / 2;
  return `M${from.x},${from.y} C${from.x},${from.y - slack} ${to.x - slack / 3},${to.y + slack} ${to.x},${to.y}`;
}
