import type { Seat } from "./channel.js";
import type { Notice } from "./notice.js";
import type { Session } from "./session.js";
import type { Incoming } from "./wire.js";
export type Arrival = {
    notice: Notice;
    state: Notice | undefined;
    name: string;
    master: boolean;
    peers: Seat["peers"];
};
/** @import { Seat } from "./channel.js" */
/** @import { Notice } from "./notice.js" */
/** @import { Request } from "./requests.js" */
/** @import { Session } from "./session.js" */
/** @import { Data, Incoming } from "./wire.js" */
/**
 * A joined message, with the seat and state notices that came before it.
 * @typedef {{notice: Notice, state: Notice | undefined, name: string, master: boolean, peers: Seat["peers"]}} Arrival
 */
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
