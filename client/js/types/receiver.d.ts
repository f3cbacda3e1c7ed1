import type { Notice } from "./notice.js";
import type { Session } from "./session.js";
import type { Incoming } from "./wire.js";
/** @import { Seat } from "./channel.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Session } from "./session.js" */
/** @import { Data, Incoming } from "./wire.js" */
/** Turns what the relay says on one connection into changes and events. */
export declare class Receiver {
    #private;
    /** @param {Session} session */
    constructor(session: Session);
    /**
     * @param {Incoming} message
     * @param {Notice | undefined} notice
     */
    receive(message: Incoming, notice: Notice | undefined): void;
}
