/**
 * Like JSON.stringify, but throws a TypeError where that would lose a value. A property that is
 * undefined is left out, since it reads the same on arrival.
 * @param {unknown} data
 * @returns {string}
 */
export declare function stringify(data: unknown): string;
/**
 * Like `stringify`, and writes a bigint as its digits.
 * @param {object} data
 */
export declare function stringifyExact(data: object): string;
/**
 * Like JSON.parse, but an integer that a number cannot hold exactly becomes a bigint.
 * @param {string} text
 */
export declare function parseExact(text: string): any;
