import { RelayError } from "./errors.js";
import { Watchdog } from "./watchdog.js";
import type { Notice } from "./notice.js";
import type { Frame, Incoming } from "./wire.js";
export type Handlers = {
    message: (message: Incoming, notice: Notice | undefined) => void;
    end: (reason: RelayError) => void;
    pace: () => import("./watchdog.js").Pace;
};
/**
 * @typedef {object} Handlers
 * @property {(message: Incoming, notice: Notice | undefined) => void} message
 * @property {(reason: RelayError) => void} end
 * @property {() => import("./watchdog.js").Pace} pace
 */
/** One WebSocket to the relay. */
export declare class Connection {
    #private;
    url: string;
    watchdog: Watchdog;
    /** @type {RelayError | undefined} */
    ended: RelayError | undefined;
    /** Whether it ended with a refusal, which changes nothing on the relay. */
    refused: boolean;
    /** Whether it ended because the relay fell silent. */
    silent: boolean;
    /** @type {Promise<void>} Resolves when the relay has answered a probe, or the connection has ended. */
    answered: Promise<void>;
    /** @type {Promise<RelayError>} */
    closed: Promise<RelayError>;
    /**
     * @param {string} url
     * @param {{WebSocket: import("./client.js").WebSocketClass, silenceTimeout: number, onlyBobbin: boolean}} options
     * @param {Handlers} handlers
     */
    constructor(url: string, options: {
        WebSocket: import("./client.js").WebSocketClass;
        silenceTimeout: number;
        onlyBobbin: boolean;
    }, handlers: Handlers);
    get opened(): boolean;
    get bufferedAmount(): number;
    /** @param {Frame} frame */
    write(frame: Frame): void;
    /**
     * Writes a frame of the game's, to which the relay should soon show some reaction.
     * @param {Frame} frame
     */
    send(frame: Frame): void;
    /** Holds back all that arrives, and the connection's end, until `release`. */
    hold(): void;
    release(): void;
    /** @param {RelayError} reason */
    refuse(reason: RelayError): void;
    /** @param {RelayError} reason */
    end(reason: RelayError): void;
}
