import assert from "node:assert/strict";
import { test } from "node:test";
import { MAX_REMEMBERED, NodeColours, nodeRows } from "./assets/nodes.js";

test("silent and lost nodes keep their place among the others", () => {
  const rows = nodeRows({
    items: [{ id: "a", name: "node-10", state: "active" }],
    silent: ["node-2"],
    lost: [{ id: "b", name: "node-1", since: "2026-01-01T00:00:00Z" }],
  });
  assert.deepEqual(
    rows.map(({ name, state }) => `${name} ${state}`),
    ["node-1 lost", "node-2 silent", "node-10 active"],
  );
});

test("a colour stays with its node, and old names are forgotten", () => {
  const colours = new NodeColours();
  colours.see(["goes", "stays"]);
  const goes = colours.of("goes");
  const stays = colours.of("stays");
  for (let i = 0; i < MAX_REMEMBERED; i++) {
    colours.see([`pod-${i}`, "stays"]);
    assert.ok(![goes, stays].includes(colours.of(`pod-${i}`)));
  }
  assert.equal(colours.of("stays"), stays);
  assert.equal(colours.of("goes"), colours.of("never seen"));
});
