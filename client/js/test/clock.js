import { setImmediate as idle } from "node:timers/promises";

/** A simulated clock for one test. Unlike Node's mock timers, it covers performance.now and jumps to the next timer. */
export class Clock {
  now = 0;
  #timers = new Set();

  constructor(t) {
    const add = (run, delay, interval) => {
      const timer = { run, at: this.now + Math.ceil(delay), interval };
      this.#timers.add(timer);
      return timer;
    };
    t.mock.method(globalThis, "setTimeout", (run, delay) => add(run, delay));
    t.mock.method(globalThis, "setInterval", (run, delay) => add(run, delay, delay));
    t.mock.method(globalThis, "clearTimeout", (timer) => this.#timers.delete(timer));
    t.mock.method(globalThis, "clearInterval", (timer) => this.#timers.delete(timer));
    t.mock.method(performance, "now", () => this.now);
  }

  /** Runs timers until the condition holds or the time has passed. */
  async advance(milliseconds, until = () => false) {
    const end = this.now + milliseconds;
    await idle();
    while (!until()) {
      const [timer] = [...this.#timers].sort((a, b) => a.at - b.at);
      if (!timer || timer.at > end) {
        this.now = end;
        return;
      }
      this.now = timer.at;
      if (timer.interval) timer.at += timer.interval;
      else this.#timers.delete(timer);
      timer.run();
      await idle();
    }
  }
}
