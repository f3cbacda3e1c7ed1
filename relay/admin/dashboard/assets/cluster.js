// The upper half of the page: charts, nodes and shards.

import { Chart } from "./chart.js";
import { element, find, isolated, swatch } from "./dom.js";
import { counted, since, whole } from "./format.js";
import { extend, sample, total } from "./history.js";
import { NodeColours, nodeRows } from "./nodes.js";
import { Table } from "./table.js";

/** @typedef {import("./api.js").RelayNode} RelayNode */
/** @typedef {import("./nodes.js").NodeRow} NodeRow */

const SHARDS = 256;

export class ClusterView {
  /** @type {import("./history.js").Reading} */
  #reading = { time: 0, nodes: [] };
  /** @type {import("./history.js").Sample[]} */
  #history = [];
  #colours = new NodeColours();
  #cells = Array.from({ length: SHARDS }, () => element("i", ""));

  #charts = {
    connections: new Chart(find("#connections", HTMLElement), {
      unit: "peers",
      empty: "Nobody is connected",
      headline: total,
    }),
    messages: new Chart(find("#messages", HTMLElement), {
      unit: "a second",
      empty: "",
      headline: (values) => values.delivered,
    }),
    drops: new Chart(find("#drops", HTMLElement), {
      unit: "a second",
      empty: "Nothing dropped",
      headline: total,
      firstColour: 2,
    }),
  };

  /** @type {Table<NodeRow>} */
  #table = new Table(find("#nodes table", HTMLTableElement), (row) => row.key, [
    { title: "Name", kind: "name", cell: (row) => this.label(row.name) },
    { title: "State", cell: (row) => [element("span", `tag ${row.state}`, describeState(row))] },
    { title: "Peers", kind: "number", cell: figure((node) => whole(node.peers)) },
    { title: "Channels", kind: "number", cell: figure((node) => whole(node.channels)) },
    { title: "Shards", kind: "number", cell: figure((node) => whole(node.ownedShards.length)) },
    { title: "Up", kind: "number", cell: figure((node) => since(node.started)) },
    { title: "Version", kind: "quiet version", cell: figure((node) => isolated(node.version)) },
  ]);

  constructor() {
    find("#shards .map", HTMLElement).append(...this.#cells);
  }

  /** @param {import("./api.js").Page<RelayNode>} page */
  show(page) {
    const rows = nodeRows(page);
    this.#colours.see(rows.map((row) => row.name));
    this.#showCharts(page.items);
    this.#table.show(rows);
    this.#showShards(page.items, page.silent !== undefined);
    find("#summary", HTMLElement).textContent = summarise(page);
  }

  /**
   * A node's name, after the colour that it has on the map of shards.
   * @param {string} name
   */
  label(name) {
    return [element("span", "label", swatch(this.#colours.of(name)), element("span", "", isolated(name)))];
  }

  /** @param {RelayNode[]} nodes */
  #showCharts(nodes) {
    const before = this.#reading;
    this.#reading = { time: Date.now(), nodes };
    if (before.nodes.length > 0) this.#history = extend(this.#history, sample(before, this.#reading));
    const history = this.#history.length > 0 ? this.#history : [sample(before, this.#reading)];
    for (const name of /** @type {const} */ (["connections", "messages", "drops"])) {
      this.#charts[name].draw(history.map((each) => ({ time: each.time, values: each[name] })));
    }
  }

  /**
   * @param {RelayNode[]} nodes
   * @param {boolean} anySilent A silent node may own the shards that seem to have no owner.
   */
  #showShards(nodes, anySilent) {
    const owners = new Map(nodes.flatMap((node) => node.ownedShards.map((shard) => [shard, node.name])));
    this.#cells.forEach((cell, shard) => {
      const owner = owners.get(shard);
      cell.style.background = owner === undefined ? "" : this.#colours.of(owner);
      cell.title = `Shard ${shard}: ${owner ?? (anySilent ? "owner unknown" : "no owner")}`;
    });
    find("#shards .count", HTMLElement).textContent =
      `${owners.size} of ${SHARDS} ${anySilent ? "known to be owned" : "owned"}`;
  }
}

/** @param {NodeRow} row */
function describeState({ state, lostSince }) {
  return lostSince ? `${state} ${since(lostSince)} ago` : state;
}

/**
 * Makes a cell that is empty for a node that did not answer.
 * @param {(node: RelayNode) => import("./dom.js").Content} read
 */
function figure(read) {
  return (/** @type {NodeRow} */ row) => (row.node ? [read(row.node)] : []);
}

/** @param {import("./api.js").Page<RelayNode>} page */
function summarise({ items, silent, lost }) {
  const nodes = [counted(items.length, "node")];
  if (silent) nodes.push(`${silent.length} silent`);
  if (lost) nodes.push(`${lost.length} lost`);
  /** @param {"peers" | "away" | "channels"} field */
  const sum = (field) => items.reduce((n, node) => n + (node[field] ?? 0), 0);
  const peers = [counted(sum("peers"), "peer")];
  if (sum("away") > 0) peers.push(`${whole(sum("away"))} away`);
  return [nodes.join(", "), counted(sum("channels"), "channel"), peers.join(", ")].join(" · ");
}
