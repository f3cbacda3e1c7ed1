// The chat's lines.

import { dye, find, fromTemplate, textElement } from "./dom.js";

const MAX_LINES = 200;
const MAX_CHARACTERS = 2000;

/**
 * @param {Omit<import("./stage.js").Player, "id">} player
 * @param {string} text
 */
export function logMessage({ name, node, own }, text) {
  const line = fromTemplate("#line-template");
  line.classList.toggle("own", own);
  find("bdi", line).textContent = name;
  find("p", line).textContent = text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}…` : text;
  showNode(line, node);
  append(line);
  return line;
}

/**
 * @param {HTMLElement} line
 * @param {import("./cluster.js").Node | undefined} node
 */
export function showNode(line, node) {
  find("small", line).textContent = node?.name ?? "";
  dye(line, node);
}

/** @param {string[]} parts Each is isolated, so that a name cannot reorder the words around it. */
export function logNote(...parts) {
  const note = Object.assign(document.createElement("li"), { className: "note" });
  note.append(...parts.flatMap((part) => [textElement("bdi", part), " "]));
  append(note);
}

/** @param {HTMLElement} line */
function append(line) {
  const log = find("#log");
  const following = log.scrollHeight - log.scrollTop - log.clientHeight < 40;
  log.append(line);
  if (log.childElementCount > MAX_LINES) log.firstElementChild?.remove();
  if (following) log.scrollTop = log.scrollHeight;
}
