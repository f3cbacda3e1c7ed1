/** Warns of misspelt options and events on the console, once for each. */
export declare class Warnings {
    #private;
    /**
     * @param {string} what Such as "event".
     * @param {string} name
     * @param {readonly string[]} known
     */
    checkName(what: string, name: string, known: readonly string[]): void;
    /**
     * @param {string} what Such as "join option".
     * @param {unknown} options
     * @param {readonly string[]} known
     */
    checkOptions(what: string, options: unknown, known: readonly string[]): void;
    /** @param {string} text */
    warn(text: string): void;
}
