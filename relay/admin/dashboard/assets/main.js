import { hasToken, list, messageOf, setToken, Unauthorized } from "./api.js";
import { ClusterView } from "./cluster.js";
import { find } from "./dom.js";
import { PlayersView } from "./players.js";

const NODES_INTERVAL_MS = 1000;
const LISTS_INTERVAL_MS = 2000;

const login = find("#login", HTMLFormElement);
const token = find("#token", HTMLInputElement);
const main = find("main", HTMLElement);
const cluster = new ClusterView();
const players = new PlayersView((node) => cluster.label(node), fail);
// While the lists fail, an answer about the nodes must not mark the page as live.
let listsAreStale = false;

/**
 * @param {"live" | "partial" | "stale" | "locked"} state
 * @param {string} [problem]
 */
function report(state, problem = "") {
  document.body.dataset.state = state;
  find("#status", HTMLElement).textContent = state;
  const banner = find("#problem", HTMLElement);
  banner.hidden = problem === "";
  if (banner.textContent !== problem) banner.textContent = problem;
}

/** @param {unknown} error */
function fail(error) {
  if (!(error instanceof Unauthorized)) return report("stale", `Not up to date: ${messageOf(error)}. Trying again.`);
  report("locked");
  find("#login-hint", HTMLElement).textContent = hasToken()
    ? "That token is wrong."
    : "It is in the nodes' --admin-token-file.";
  main.hidden = true;
  login.hidden = false;
  token.focus();
}

async function refreshNodes() {
  /** @type {import("./api.js").Page<import("./api.js").RelayNode>} */
  const page = await list("nodes", { limit: "1000" });
  main.hidden = false;
  cluster.show(page);
  players.offerReasons(page.items.flatMap((node) => Object.keys(node.counters.disconnects)));
  if (listsAreStale) return;
  if (page.silent) report("partial", `No answer from ${page.silent.join(", ")}. The figures leave out what is there.`);
  else report("live");
}

async function refreshLists() {
  try {
    await players.refresh();
    listsAreStale = false;
  } catch (error) {
    listsAreStale = true;
    throw error;
  }
}

/**
 * Waits for each answer before it asks again, and asks nothing while nobody is looking.
 * @param {() => Promise<void>} refresh
 * @param {number} interval
 */
async function repeat(refresh, interval) {
  if (login.hidden && !document.hidden) await refresh().catch(fail);
  setTimeout(() => repeat(refresh, interval), interval);
}

login.addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(token.value);
  login.reset();
  login.hidden = true;
  listsAreStale = false;
  refreshNodes().then(refreshLists).catch(fail);
});

await repeat(refreshNodes, NODES_INTERVAL_MS);
repeat(refreshLists, LISTS_INTERVAL_MS);
