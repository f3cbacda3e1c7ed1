/** Why the relay refused something, or why it could not be asked. */
export class RelayError extends Error {
  name = "RelayError";

  /**
   * @param {string} code
   * @param {string} message
   * @param {ErrorOptions} [options]
   */
  constructor(code, message, options) {
    super(message || code, options);
    /**
     * The relay's code, such as "name_taken", or one of the client's own: "closed",
     * "disconnected", "timeout", "left", "backlog", "unsupported", "unanswered" and "refused" (the relay gave none).
     */
    this.code = code;
  }
}

/** @param {unknown} error */
export function asRelayError(error) {
  return error instanceof RelayError ? error : new RelayError("disconnected", String(error), { cause: error });
}
