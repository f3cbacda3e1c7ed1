/**
 * Like JSON.stringify, but throws a TypeError where that would lose a value. A property that is
 * undefined is left out, since it reads the same on arrival.
 * @param {unknown} data
 * @returns {string}
 */
export declare function stringify(data: unknown): string;
