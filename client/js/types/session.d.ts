import { Commands } from "./commands.js";
import { Connection } from "./connection.js";
import { RelayError } from "./errors.js";
import { Outbox } from "./outbox.js";
import { Requests } from "./requests.js";
import { Resumption } from "./resumption.js";
import type { Seat } from "./channel.js";
import type { Outgoing } from "./outbox.js";
import type { View } from "./view.js";
export type Handlers = {
    /**
     * The ticket, the name or the seats have.
     */
    changed: () => void;
    resumed: (missed: Seat[]) => void;
    end: (reason: RelayError) => void;
};
/**
 * @typedef {object} Handlers
 * @property {() => void} changed The ticket, the name or the seats have.
 * @property {(missed: Seat[]) => void} resumed
 * @property {(reason: RelayError) => void} end
 */
/**
 * The client as the relay knows it: one id, with its seats. A resumable session has several
 * connections in turn. A client that starts anew has another session.
 */
export declare class Session {
    #private;
    options: import("./options.js").Settings;
    view: View;
    /** @type {Requests} */
    requests: Requests;
    /** @type {Connection | undefined} The only one whose frames count. */
    connection: Connection | undefined;
    /** That of the latest connection. */
    url: string;
    /** False during the handshake, which is not resumed. */
    established: boolean;
    /** @type {RelayError | undefined} */
    ended: RelayError | undefined;
    /** Whether the relay has sent a hello, and so takes channel requests. */
    greeted: boolean;
    outbox: Outbox;
    /** @type {Commands} */
    commands: Commands;
    /** @type {Resumption} */
    resumption: Resumption;
    /**
     * @param {import("./options.js").Settings} options
     * @param {View} view
     * @param {Handlers} handlers
     */
    constructor(options: import("./options.js").Settings, view: View, handlers: Handlers);
    /** Whether the outbox may be written. */
    get live(): boolean;
    /** @returns {Seat[]} */
    get seats(): Seat[];
    /**
     * Opens the session's first connection.
     * @param {string} url
     */
    open(url: string): Connection;
    /**
     * @param {string} url
     * @param {{onlyBobbin: boolean}} options
     */
    dial(url: string, { onlyBobbin }: {
        onlyBobbin: boolean;
    }): Connection;
    /**
     * Goes on with a connection on which the relay has accepted a resume.
     * @param {Connection} connection
     * @param {RelayError} reason For the old one.
     */
    switchTo(connection: Connection, reason: RelayError): void;
    /**
     * Lets the outbox go on, from the first frame that the relay does not have.
     * @param {Seat[]} missed
     */
    resumed(missed: Seat[]): void;
    changed(): void;
    /** @param {import("./requests.js").Request} request */
    ask(request: import("./requests.js").Request): Promise<any>;
    /**
     * Makes one of the requests of docs/reference/protocols/channels.md that wait for their turn.
     * @param {{type: string, seat?: Seat}} request
     * @param {import("./commands.js").Fields} fields
     */
    askChannelRequest(request: {
        type: string;
        seat?: Seat;
    }, fields: import("./commands.js").Fields): Promise<any>;
    /** Any other relay would take such a request for a token. */
    checkChannelRequests(): void;
    /**
     * @param {{seat?: Seat, to?: number | number[]}} route No seat means the server.
     * @param {unknown} data
     * @param {{subchannel?: number, json?: boolean, blast: boolean}} options
     */
    send({ seat, to }: {
        seat?: Seat;
        to?: number | number[];
    }, data: unknown, { subchannel, json, blast }: {
        subchannel?: number;
        json?: boolean;
        blast: boolean;
    }): void;
    /** @param {Outgoing} item */
    enqueue(item: Outgoing): void;
    /** Throws unless the outbox may take another frame. */
    checkRoom(): void;
    /** Writes what may be written. A request that waits for its turn holds up what follows it, which keeps the order. */
    flush(): void;
    /**
     * Sends what is queued, says goodbye and ends. An interrupted session gets a few seconds to resume for that.
     * @param {RelayError} reason
     */
    close(reason: RelayError): void;
    /**
     * Like `close`, without waiting.
     * @param {RelayError} reason
     */
    abandon(reason: RelayError): void;
    /** @param {RelayError} reason */
    end(reason: RelayError): void;
}
