// The test runs this in a tab of the game, and then calls what it defines.
(async () => {
  const main = await import("./main.js");
  Object.defineProperty(window, "game", { get: () => main.game });
  let steering;

  const driver = {
    // Points by name, counted from who replaced which gem and not from the scores.
    tally: {},
    // Events that a node's death must not cause.
    upsets: [],
    resumes: 0,

    watch() {
      const { client, room } = main.game.match;
      let before = room.properties;
      client.on("properties", ({ changes, by }) => {
        for (const key of Object.keys(changes)) {
          if (!key.startsWith("gem:") || changes.round) continue;
          driver.tally[by.name] = (driver.tally[by.name] ?? 0) + before[key].value;
        }
        before = room.properties;
      });
      for (const type of ["peerLeft", "disconnected", "masterChanged"]) client.on(type, () => driver.upsets.push(type));
      client.on("resumed", () => driver.resumes++);
    },

    // Steers to the nearest gem with the arrow keys. It runs in step with the game, however slow that is.
    chase() {
      const { me } = main.game.movement;
      const distance = ([, gem]) => Math.hypot(gem.x - me.x, gem.y - me.y);
      const [, gem] = main.game.match.gems.sort((a, b) => distance(a) - distance(b))[0] ?? ["", me];
      steer(gem.x - me.x - me.vx / 6, gem.y - me.y - me.vy / 6);
      steering = requestAnimationFrame(driver.chase);
    },

    stop() {
      cancelAnimationFrame(steering);
      steer(0, 0);
    },

    // A round lasts until the test calls this, so the test does not depend on speed.
    async endRound() {
      const { client, room, round } = main.game.match;
      await room.set({ round: { ...round, endsAt: client.now() } }, { expect: { round } });
    },

    scoreboard() {
      const text = (row, part) => row.querySelector(part).textContent;
      const rows = [...document.querySelectorAll("#players li")];
      return Object.fromEntries(rows.map((row) => [text(row, ".name"), Number(text(row, ".score"))]));
    },
  };

  function steer(dx, dy) {
    const keys = { ArrowLeft: dx < -8, ArrowRight: dx > 8, ArrowUp: dy < -8, ArrowDown: dy > 8 };
    for (const [code, down] of Object.entries(keys))
      dispatchEvent(new KeyboardEvent(down ? "keydown" : "keyup", { code }));
  }

  window.driver = driver;
})();
