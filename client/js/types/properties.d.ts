export type Properties = Readonly<Record<string, any>>;
/**
 * JSON values by key. An integer that a number cannot hold exactly is a bigint.
 * @typedef {Readonly<Record<string, any>>} Properties
 */
/** @type {Properties} */
export declare const NO_PROPERTIES: Properties;
/**
 * @param {Properties | undefined} parsed Its values are frozen in place.
 * @returns {Properties}
 */
export declare function toProperties(parsed: Properties | undefined): Properties;
/** @param {Properties} properties */
export declare function isEmpty(properties: Properties): boolean;
/**
 * Checks the values that a game gives, and copies them. Undefined becomes null: left out,
 * it would turn `expect: {turn: channel.properties.turn}` into no condition at all.
 * @param {string} what The argument's name.
 * @param {unknown} given
 * @returns {Properties}
 */
export declare function copyValues(what: string, given: unknown): Properties;
/**
 * @param {Properties} properties
 * @param {Properties} changes Null deletes a key.
 */
export declare function withChanges(properties: Properties, changes: Properties): Readonly<Record<string, any>>;
/**
 * Returns the changes that lead from the old properties to the present ones.
 * @param {Properties} old
 * @param {Properties} present
 */
export declare function difference(old: Properties, present: Properties): Readonly<Record<string, any>>;
