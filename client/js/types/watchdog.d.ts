/** Notices a relay that has fallen silent. Its pings do not suffice: it sends none to a client that keeps talking. */
export declare class Watchdog {
    #private;
    /**
     * @param {number} timeout
     * @param {{sendProbe: () => void, giveUp: () => void}} actions
     */
    constructor(timeout: number, actions: {
        sendProbe: () => void;
        giveUp: () => void;
    });
    probe(): void;
    /** Returns false if no probe awaits an answer: the game has asked the same question. */
    claimAnswer(): boolean;
    noteReceived(): void;
    /** @param {number} bytes */
    noteSent(bytes: number): void;
    stop(): void;
}
