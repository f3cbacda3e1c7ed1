// The lower half of the page: channels, peers and disconnects.

import { confirmAction } from "./confirm.js";
import { button, element, find, isolated } from "./dom.js";
import { since, whole } from "./format.js";
import { List } from "./list.js";
import { PropertiesView } from "./properties.js";

/** @typedef {import("./api.js").Channel} Channel */
/** @typedef {import("./api.js").Peer} Peer */
/** @typedef {import("./api.js").Disconnect} Disconnect */
/**
 * @template T
 * @typedef {import("./table.js").Column<T>} Column
 */

/**
 * @param {unknown} shown
 * @param {string} text
 * @param {string} [className]
 */
const tag = (shown, text, className = "tag") => (shown ? element("span", className, text) : "");

/**
 * Shows the subject of a peer's token, with the claims as its tooltip.
 * @param {Peer} peer
 */
function holder({ subject, claims, claimsTruncated }) {
  if (!subject && !claims) return "";
  const text = isolated(subject ?? "(no subject)");
  if (claims) text.title = JSON.stringify(claims, null, 2) + (claimsTruncated ? "\nLarger claims are left out." : "");
  return element("div", "tagged subject", text);
}

export class PlayersView {
  /** @type {Channel | undefined} The channel whose peers are shown. */
  #chosen;
  #order = find("#channels select", HTMLSelectElement);
  #reason = find("#disconnects select", HTMLSelectElement);
  #chip = find("#chosen", HTMLElement);
  #close = find("#close", HTMLElement);
  #properties = new PropertiesView();
  #label;
  #onError;
  #channels;
  #peers;
  #disconnects;

  /**
   * @param {(node: string) => import("./dom.js").Content[]} label
   * @param {(error: unknown) => void} onError
   */
  constructor(label, onError) {
    this.#label = label;
    this.#onError = onError;
    this.#channels = this.#listChannels();
    this.#peers = this.#listPeers();
    this.#disconnects = this.#listDisconnects();
    this.#chip.addEventListener("click", () => this.#choose(undefined));
    this.#close.addEventListener("click", () => {
      const name = this.#chosen?.name ?? "";
      confirmAction("Close", name, "close", { channel: name }, () => this.#choose(undefined));
    });
  }

  async refresh() {
    const cards = [this.#channels, this.#peers, this.#properties, this.#disconnects];
    await Promise.all(cards.map((card) => card.refresh()));
  }

  /** @param {string[]} reasons The codes that disconnects can be filtered by. */
  offerReasons(reasons) {
    for (const reason of reasons) {
      if (![...this.#reason.options].some(({ value }) => value === reason))
        this.#reason.add(new Option(reason, reason));
    }
  }

  #listChannels() {
    const name = (/** @type {Channel} */ channel) => {
      const link = button("", "link", () => this.#choose(channel));
      link.append(isolated(channel.name));
      link.setAttribute("aria-pressed", String(channel.key === this.#chosen?.key));
      const tags = {
        declared: channel.rulesUID,
        hidden: channel.hidden,
        locked: channel.locked,
        waiting: !channel.peers,
      };
      return [element("div", "tagged", link, ...Object.entries(tags).map(([text, shown]) => tag(shown, text)))];
    };
    const size = (/** @type {Channel} */ { peers, maxPeers }) => [
      whole(peers),
      maxPeers ? ` / ${whole(maxPeers)}` : "",
    ];
    /** @type {Column<Channel>[]} */
    const columns = [
      { title: "Name", kind: "name", cell: name },
      { title: "Peers", kind: "number", cell: size },
      { title: "Owner", kind: "node", cell: (channel) => this.#label(channel.owner) },
    ];
    return new List({
      route: "channels",
      pageSize: 8,
      empty: "No channel has members.",
      filter: () => ({ sort: this.#order.value }),
      keyOf: (channel) => channel.key,
      onError: this.#onError,
      columns,
    });
  }

  #listPeers() {
    const name = (/** @type {Peer} */ peer) => [
      element(
        "div",
        "tagged",
        isolated(peer.name || "(no name)"),
        tag(peer.nameVerified, "verified"),
        tag(peer.master, "master"),
        tag(peer.away, "away", "tag notable"),
      ),
      holder(peer),
    ];
    /** @type {Column<Peer>[]} */
    const columns = [
      { title: "Name", kind: "name", cell: name },
      { title: "Id", kind: "number quiet", cell: (peer) => [String(peer.id)] },
      ...this.#clientColumns(),
      { title: "Online", kind: "number quiet", cell: (peer) => [since(peer.since)] },
      {
        title: "",
        kind: "action",
        cell: (peer) => [button(this.#chosen ? "Kick" : "Disconnect", "danger", () => this.#remove(peer))],
      },
    ];
    return new List({
      route: "peers",
      pageSize: 8,
      empty: "Nobody is here.",
      filter: () => ({ channel: this.#chosen?.name ?? "" }),
      keyOf: (peer) => peer.key,
      onError: this.#onError,
      columns,
    });
  }

  #listDisconnects() {
    /** @type {Column<Disconnect>[]} */
    const columns = [
      { title: "When", kind: "quiet when", cell: (gone) => [`${since(gone.time)} ago`] },
      { title: "Name", kind: "who", cell: (gone) => [isolated(gone.name || "(no name)")] },
      {
        title: "Reason",
        cell: (gone) => [element("span", gone.reason === "client_closed" ? "tag" : "tag notable", gone.reason)],
      },
      { title: "Detail", kind: "name quiet", cell: (gone) => [isolated(gone.detail)] },
      ...this.#clientColumns(),
    ];
    return new List({
      route: "disconnects",
      pageSize: 5,
      empty: "No such disconnect is remembered.",
      filter: () => ({ reason: this.#reason.value }),
      keyOf: (gone) => `${gone.time} ${gone.node} ${gone.id}`,
      onError: this.#onError,
      columns,
    });
  }

  /**
   * @template {import("./api.js").Client} T
   * @returns {Column<T>[]}
   */
  #clientColumns() {
    return [
      { title: "Protocol", kind: "quiet", cell: (client) => [client.protocol] },
      { title: "Address", kind: "quiet", cell: (client) => (client.address ? [client.address] : []) },
      { title: "Node", kind: "node", cell: (client) => (client.node ? this.#label(client.node) : []) },
    ];
  }

  /** @param {Channel | undefined} channel */
  #choose(channel) {
    this.#chosen = channel;
    this.#chip.hidden = this.#close.hidden = !channel;
    this.#chip.replaceChildren(isolated(channel?.name ?? ""));
    this.#peers.restart();
    this.#properties.choose(channel?.name ?? "");
    this.#properties.refresh().catch(this.#onError);
    this.#channels.refresh().catch(this.#onError);
  }

  /** @param {Peer} peer */
  #remove({ key, name, id }) {
    const who = name || `peer ${id}`;
    const done = () => this.refresh().catch(this.#onError);
    if (this.#chosen) confirmAction("Kick", who, "kick", { channel: this.#chosen.name, peer: key }, done);
    else confirmAction("Disconnect", who, "disconnect", { peer: key }, done);
  }
}
