// What `bobbin dev` says of its nodes.

const COLOURS = ["#ff8a6b", "#4fd8c0", "#a99bff", "#ffd166", "#6bb8ff", "#ff8fc7"];
const TIMEOUT = 10000;

/** @typedef {{name: string, addr: string, down: boolean, peers: number[], colour: string}} Node */

/** @returns {Promise<Node[]>} */
export async function fetchNodes() {
  const response = await fetch("./nodes.json", { signal: AbortSignal.timeout(TIMEOUT) });
  /** @type {Node[]} */
  const nodes = await response.json();
  return nodes.map((node, i) => ({ ...node, peers: node.peers ?? [], colour: COLOURS[i % COLOURS.length] }));
}

/** @param {Node} node */
export const urlOf = (node) => `ws://${node.addr}/`;

/**
 * Puts the wanted node first and then the emptiest, so that tabs spread out.
 * @param {Node[]} nodes
 * @param {string | null} wanted
 */
export function byPreference(nodes, wanted) {
  const rank = (/** @type {Node} */ node) => (node.name === wanted ? -1 : node.peers.length);
  return nodes.toSorted((a, b) => Number(a.down) - Number(b.down) || rank(a) - rank(b));
}

/**
 * @param {Node[]} nodes
 * @param {number | undefined} id
 */
export const nodeOf = (nodes, id) => nodes.find((node) => id !== undefined && node.peers.includes(id));
