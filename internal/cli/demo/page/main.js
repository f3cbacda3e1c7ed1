import { Client, RelayError } from "./client/index.js";
import { byPreference, fetchNodes, nodeOf, urlOf } from "./cluster.js";
import { Cursors } from "./cursors.js";
import { dye, find, findInput } from "./dom.js";
import { logMessage, logNote, showNode } from "./log.js";
import { Stage } from "./stage.js";

const CHANNEL = "lobby";
const CHAT_SUBCHANNEL = 0;
const POLL_INTERVAL = 1000;
const NAMES = ["Linen", "Cotton", "Silk", "Tweed", "Denim", "Satin", "Velvet", "Mohair", "Calico", "Damask", "Jute"];

const randomOf = (/** @type {number} */ count) => Math.floor(Math.random() * count);

/** A kept session belongs to the name that it began with, so a tab uses the same one on each load. */
function tabName() {
  const name = sessionStorage.getItem("name") ?? NAMES[randomOf(NAMES.length)];
  sessionStorage.setItem("name", name);
  return name;
}

class Demo {
  #nodes;
  #client;
  #cursors;
  #stage = new Stage();
  #status = "Connecting";
  #drawPending = false;
  /** @type {Promise<void> | undefined} */
  #polling;

  /**
   * @param {import("./cluster.js").Node[]} nodes
   * @param {URLSearchParams} query
   */
  constructor(nodes, query) {
    this.#nodes = nodes;
    const urls = byPreference(nodes, query.get("node")).map(urlOf);
    this.#client = new Client(urls, { name: query.get("name") || tabName(), keep: sessionStorage });
    this.#cursors = new Cursors(this.#client);
    this.#listenToChannel();
    this.#listenToConnection();
    this.#listenToPlayer();
    setInterval(() => this.#poll(), POLL_INTERVAL);
    this.#redraw();
  }

  async start() {
    await this.#client.connect();
    await this.#client.join(CHANNEL).catch(async (error) => {
      if (!(error instanceof RelayError && error.code === "name_taken")) throw error;
      await this.#client.setName(`${this.#client.name} ${2 + randomOf(998)}`);
      await this.#client.join(CHANNEL);
    });
  }

  /** @param {string} status */
  setStatus(status) {
    this.#status = status;
    this.#poll();
    this.#redraw();
  }

  get #channel() {
    return this.#client.channels.find((channel) => channel.joined);
  }

  get #ownNode() {
    if (this.#client.interrupted) return undefined;
    return this.#channel && this.#nodes.find((node) => urlOf(node) === this.#client.url);
  }

  #listenToChannel() {
    const client = this.#client;
    client.on("message", (message) => {
      this.#redraw();
      if (message.subchannel !== CHAT_SUBCHANNEL || message.kind === "binary") return;
      const text = message.kind === "text" ? message.data : JSON.stringify(message.data);
      const node = () => nodeOf(this.#nodes, message.from?.id);
      const line = logMessage({ name: message.from?.name ?? "Server", node: node(), own: false }, text);
      // A player can speak before the page has learned where it is.
      if (!node()) this.#poll().then(() => showNode(line, node()));
    });
    client.on("peerJoined", ({ peer }) => this.#announce(peer.name, "joined"));
    client.on("peerLeft", ({ peer }) => this.#announce(peer.name, "left"));
    client.on("peerAway", ({ peer }) => this.#announce(peer.name, "is away"));
    client.on("peerBack", ({ peer }) => this.#announce(peer.name, "is back"));
    client.on("peerRenamed", ({ peer, oldName }) => this.#announce(oldName, "is now", peer.name));
    client.on("refused", ({ reason }) => logNote("Not sent:", reason.message));
  }

  #listenToConnection() {
    const client = this.#client;
    client.on("joined", () => {
      findInput("#name").value = client.name;
      this.setStatus(`Connected to ${this.#ownNode?.name}`);
    });
    client.on("left", ({ reason }) => this.setStatus(`Out of the channel: ${reason?.message}`));
    client.on("interrupted", () => this.setStatus("Resuming"));
    client.on("resumed", ({ missed }) => {
      if (!this.#ownNode) return;
      this.setStatus(`Connected to ${this.#ownNode.name}`);
      logNote("You resumed on", this.#ownNode.name);
      if (missed.length > 0) logNote("You may have missed some messages");
    });
    client.on("disconnected", ({ unconfirmed }) => {
      this.setStatus("Reconnecting");
      if (unconfirmed > 0) logNote("Your last messages may not have arrived");
    });
    client.on("reconnected", () => this.#ownNode && logNote("You joined anew on", this.#ownNode.name));
    client.on("closed", ({ reason }) => this.setStatus(`Disconnected: ${reason.message}`));
  }

  #listenToPlayer() {
    const [name, text] = [findInput("#name"), findInput("#text")];
    addEventListener("resize", () => this.#redraw());
    this.#stage.onPointer((at) => {
      this.#cursors.move(at);
      this.#redraw();
    });
    name.addEventListener("change", async () => {
      await this.#client.setName(name.value).catch((error) => logNote(error.message));
      name.value = this.#client.name;
      this.#redraw();
    });
    find("#say").addEventListener("submit", (event) => {
      event.preventDefault();
      if (text.value.trim() === "") return;
      if (!this.#channel) return logNote("Not sent: you are not in the channel");
      this.#channel.send(text.value, { subchannel: CHAT_SUBCHANNEL });
      logMessage({ name: this.#client.name, node: this.#ownNode, own: true }, text.value);
      text.value = "";
    });
  }

  /** @param {string[]} parts */
  #announce(...parts) {
    logNote(...parts);
    this.#poll();
    this.#redraw();
  }

  #poll() {
    this.#polling ??= fetchNodes()
      .catch(() => this.#nodes.map((node) => ({ ...node, down: true })))
      .then((nodes) => {
        this.#nodes = nodes;
        this.#polling = undefined;
        this.#redraw();
      });
    return this.#polling;
  }

  #redraw() {
    if (this.#drawPending) return;
    this.#drawPending = true;
    requestAnimationFrame(() => {
      this.#drawPending = false;
      this.#draw();
    });
  }

  #draw() {
    const { id, name } = this.#client;
    const node = this.#ownNode;
    const players = (this.#channel?.peers ?? []).map((peer) => {
      const node = peer.away ? undefined : nodeOf(this.#nodes, peer.id);
      return { ...peer, own: false, node, at: this.#cursors.others.get(peer.id) };
    });
    const own = { id: id ?? -1, name, own: true, away: this.#client.interrupted, node, at: this.#cursors.own };
    this.#stage.draw(this.#nodes, [...players, own]);
    const [other] = byPreference(this.#nodes, null);
    setText("#command", `bobbin chat ${other.addr} ${CHANNEL}`);
    if (node) setText("#drain", `drain ${this.#nodes.indexOf(node) + 1}`);
    setText("#status", this.#status);
    dye(find("#status"), node);
  }
}

/**
 * Leaves unchanged text alone, so that it stays selected and is not read out again.
 * @param {string} selector
 * @param {string} text
 */
function setText(selector, text) {
  if (find(selector).textContent !== text) find(selector).textContent = text;
}

const demo = new Demo(await fetchNodes(), new URLSearchParams(location.search));
await demo.start().catch((error) => demo.setStatus(`Could not join: ${error.message}`));
