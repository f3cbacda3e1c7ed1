export type Pace = {
    mode: "plain" | "resumable" | "attempt" | "nothing";
    backoff: number;
};
/**
 * What a connection's silence means. An "attempt" lasts from the resume request to the resumed notice.
 * "nothing" is for the handshake, and for a connection that waits for its turn or for another's attempt.
 * Each backoff doubles a resumable session's tick, up to that of a plain one.
 * @typedef {{mode: "plain" | "resumable" | "attempt" | "nothing", backoff: number}} Pace
 */
/** Notices a relay that has fallen silent. Its pings do not suffice: it sends none to a client that keeps talking. */
export declare class Watchdog {
    #private;
    /**
     * @param {number} timeout
     * @param {{pace: () => Pace, sendProbe: () => void, giveUp: (milliseconds: number) => void}} actions
     */
    constructor(timeout: number, actions: {
        pace: () => Pace;
        sendProbe: () => void;
        giveUp: (milliseconds: number) => void;
    });
    /** Whether the relay has answered a probe. */
    get armed(): boolean;
    get settled(): boolean;
    probe(): void;
    /** Returns false if no probe awaits an answer: the game has asked the same question. */
    claimAnswer(): boolean;
    noteReceived(): void;
    /** @param {number} bytes */
    noteSent(bytes: number): void;
    stop(): void;
}
