/** Why the relay refused something, or why it could not be asked. */
export declare class RelayError extends Error {
    /**
     * The relay's code, such as "name_taken", or one of the client's own: "closed",
     * "disconnected", "timeout", "left", "backlog", "unsupported", "unanswered" and "refused" (the relay gave none).
     */
    code: string;
    name: string;
    /**
     * @param {string} code
     * @param {string} message
     * @param {ErrorOptions} [options]
     */
    constructor(code: string, message: string, options?: ErrorOptions);
}
/** @param {unknown} error */
export declare function asRelayError(error: unknown): RelayError;
