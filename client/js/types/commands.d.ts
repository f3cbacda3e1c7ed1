import { RelayError } from "./errors.js";
import type { Seat } from "./channel.js";
import type { Outgoing } from "./outbox.js";
import type { Properties } from "./properties.js";
import type { Session } from "./session.js";
export type Fields = {
    request: string;
} & Record<string, unknown>;
export type Command = {
    fields: Fields & {
        id: number;
    };
    /**
     * Then it is not sent again: one that was refused might take effect.
     */
    answered: boolean;
};
export type Waiter = {
    item: Outgoing & {
        command: Command;
    };
    resolve: () => void;
    reject: (reason: RelayError) => void;
    timer?: ReturnType<typeof setTimeout>;
};
/** @typedef {{request: string} & Record<string, unknown>} Fields */
/**
 * @typedef {object} Command
 * @property {Fields & {id: number}} fields
 * @property {boolean} answered Then it is not sent again: one that was refused might take effect.
 */
/**
 * @typedef {object} Waiter
 * @property {Outgoing & {command: Command}} item
 * @property {() => void} resolve
 * @property {(reason: RelayError) => void} reject
 * @property {ReturnType<typeof setTimeout>} [timer]
 */
/**
 * A session's requests that change a channel. They travel in the outbox like reliable messages,
 * which makes each take effect once, and they do not wait for each other's answers.
 */
export declare class Commands {
    #private;
    /** @param {Session} session */
    constructor(session: Session);
    /**
     * @param {Seat} seat
     * @param {Fields} fields
     * @returns {Promise<void>}
     */
    run(seat: Seat, fields: Fields): Promise<void>;
    /**
     * Writes back the player's own properties, which a split of the cluster has taken from the relay.
     * @param {Seat} seat
     * @param {Properties} wanted
     */
    restoreMine(seat: Seat, wanted: Properties): void;
    /**
     * Returns the command for the id that its channel has now, and starts the wait for its answer.
     * @param {Command} command
     * @param {number} channel
     */
    prepareToWrite({ fields }: Command, channel: number): Uint8Array<ArrayBuffer>;
    /**
     * @param {number} id
     * @param {RelayError | undefined} refusal
     */
    answer(id: number, refusal: RelayError | undefined): void;
    /** Fails those that the relay took before a resume. Their answers would have come by its end. */
    rejectTaken(): void;
    /**
     * @param {RelayError} reason
     * @param {Seat} [seat] Only those to this channel.
     */
    rejectAll(reason: RelayError, seat?: Seat): void;
}
