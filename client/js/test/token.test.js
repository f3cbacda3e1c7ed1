// The client against a node that needs a token before a connect.

import assert from "node:assert/strict";
import { test } from "node:test";
import { player, startCluster } from "./nodes.js";

test("the token precedes the connect, and a resume asks for none", async (t) => {
  const { nodes, urls, mint } = await startCluster(t, 2, "--require-token-to-connect");
  await assert.rejects(player(t, urls[0], { name: "Eve" }), { code: "token_missing" });

  const token = mint("--subject=user-1", "lobby");
  let asked = 0;
  const ann = await player(t, urls, { name: "Ann", token: () => ++asked && token });
  nodes[0].kill("SIGTERM");
  await ann.events.nextOf("resumed");
  assert.equal(asked, 1);
});
