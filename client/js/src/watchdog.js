// Silence is counted in ticks and not read off a clock, so that a tab whose timers are throttled or
// suspended does not blame the relay.
const TICKS_BEFORE_PROBE = 2;
const TICKS_BEFORE_GIVING_UP = 6;
// A resumable session has shorter ticks, so it waits for more of them before it probes an idle connection.
const RESUMABLE_TICK = 500;
const IDLE_TICKS_BEFORE_PROBE = 6;
/** In how many ticks the relay must be heard before a connection counts as good. */
const TICKS_TO_SETTLE = 6;

// A relay that slows the client down reaches a probe only after all that was sent before it, so
// probes are also spread through what is sent.
const FRAMES_PER_PROBE = 100;
const BYTES_PER_PROBE = 256 << 10;

/**
 * What a connection's silence means. An "attempt" lasts from the resume request to the resumed notice.
 * "nothing" is for the handshake, and for a connection that waits for its turn or for another's attempt.
 * Each backoff doubles a resumable session's tick, up to that of a plain one.
 * @typedef {{mode: "plain" | "resumable" | "attempt" | "nothing", backoff: number}} Pace
 */

/** Notices a relay that has fallen silent. Its pings do not suffice: it sends none to a client that keeps talking. */
export class Watchdog {
  #timeout;
  #actions;
  /** @type {ReturnType<typeof setInterval> | undefined} Runs from the first answer on. Only Bobbin gives one. */
  #ticker;
  #tickLength = 0;
  #heard = false;
  /** Whether the game has sent something since the relay's last frame. */
  #spoke = false;
  #heardTicks = 0;
  /** The ticks since the relay was heard, and those of them in which the game first sent and the probe went. */
  #silence = { ticks: 0, spokeAt: 0, probedAt: 0 };
  #unanswered = 0;
  #frames = 0;
  #bytes = 0;

  /**
   * @param {number} timeout
   * @param {{pace: () => Pace, sendProbe: () => void, giveUp: (milliseconds: number) => void}} actions
   */
  constructor(timeout, actions) {
    this.#timeout = timeout;
    this.#actions = actions;
  }

  /** Whether the relay has answered a probe. */
  get armed() {
    return this.#ticker !== undefined;
  }

  get settled() {
    return this.#heardTicks >= TICKS_TO_SETTLE;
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
    this.#setPace(this.#actions.pace());
    return true;
  }

  noteReceived() {
    this.#spoke = false;
    this.#heard = true;
  }

  /** @param {number} bytes */
  noteSent(bytes) {
    this.#spoke = true;
    this.#frames++;
    this.#bytes += bytes;
    if (this.armed && (this.#frames >= FRAMES_PER_PROBE || this.#bytes >= BYTES_PER_PROBE)) this.probe();
  }

  stop() {
    clearInterval(this.#ticker);
  }

  /** @param {Pace} pace */
  #setPace({ mode, backoff }) {
    const plain = this.#timeout / TICKS_BEFORE_GIVING_UP;
    const length = mode === "plain" ? plain : Math.min(RESUMABLE_TICK * 2 ** (this.settled ? 0 : backoff), plain);
    if (length === this.#tickLength) return;
    this.stop();
    this.#tickLength = length;
    this.#ticker = setInterval(() => this.#tick(), length);
  }

  #tick() {
    const pace = this.#actions.pace();
    const heard = this.#heard;
    this.#heard = false;
    if (heard && pace.mode !== "attempt") this.#heardTicks++;
    this.#setPace(pace);
    if (heard || pace.mode === "nothing") this.#silence = { ticks: 0, spokeAt: 0, probedAt: 0 };
    else this.#countSilence(pace.mode);
  }

  /** @param {Pace["mode"]} mode */
  #countSilence(mode) {
    const silence = this.#silence;
    silence.ticks++;
    if (this.#spoke || mode === "plain") silence.spokeAt ||= silence.ticks;
    // The resume request stands in for a probe.
    if (mode === "attempt" || silence.probedAt > 0) {
      const unanswered = silence.ticks - silence.probedAt;
      if (unanswered >= TICKS_BEFORE_GIVING_UP - TICKS_BEFORE_PROBE)
        this.#actions.giveUp(silence.ticks * this.#tickLength);
      return;
    }
    const sinceSpoken = silence.spokeAt > 0 ? silence.ticks - silence.spokeAt + 1 : 0;
    if (silence.ticks < IDLE_TICKS_BEFORE_PROBE && sinceSpoken < TICKS_BEFORE_PROBE) return;
    silence.probedAt = silence.ticks;
    this.probe();
  }
}
