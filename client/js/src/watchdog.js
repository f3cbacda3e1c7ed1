// Silence is counted in ticks and not read off a clock, so that a tab whose timers are throttled or
// suspended does not blame the relay.
const TICKS_BEFORE_PROBE = 2;
const TICKS_BEFORE_GIVING_UP = 6;

// A relay that slows the client down reaches a probe only after all that was sent before it, so
// probes are also spread through what is sent.
const FRAMES_PER_PROBE = 100;
const BYTES_PER_PROBE = 256 << 10;

/** Notices a relay that has fallen silent. Its pings do not suffice: it sends none to a client that keeps talking. */
export class Watchdog {
  #timeout;
  #actions;
  /** @type {ReturnType<typeof setInterval> | undefined} Runs from the first answer on. Only Bobbin gives one. */
  #ticker;
  #heard = false;
  #silentTicks = 0;
  #unanswered = 0;
  #frames = 0;
  #bytes = 0;

  /**
   * @param {number} timeout
   * @param {{sendProbe: () => void, giveUp: () => void}} actions
   */
  constructor(timeout, actions) {
    this.#timeout = timeout;
    this.#actions = actions;
  }

  probe() {
    this.#unanswered++;
    this.#frames = 0;
    this.#bytes = 0;
    this.#actions.sendProbe();
  }

  /** Returns false if no probe awaits an answer: the game has asked the same question. */
  claimAnswer() {
    if (this.#unanswered === 0) return false;
    this.#unanswered--;
    this.#ticker ??= setInterval(() => this.#tick(), this.#timeout / TICKS_BEFORE_GIVING_UP);
    return true;
  }

  noteReceived() {
    this.#heard = true;
  }

  /** @param {number} bytes */
  noteSent(bytes) {
    this.#frames++;
    this.#bytes += bytes;
    if (this.#ticker !== undefined && (this.#frames >= FRAMES_PER_PROBE || this.#bytes >= BYTES_PER_PROBE))
      this.probe();
  }

  stop() {
    clearInterval(this.#ticker);
  }

  #tick() {
    this.#silentTicks = this.#heard ? 0 : this.#silentTicks + 1;
    this.#heard = false;
    if (this.#silentTicks === TICKS_BEFORE_PROBE) this.probe();
    if (this.#silentTicks === TICKS_BEFORE_GIVING_UP) this.#actions.giveUp();
  }
}
