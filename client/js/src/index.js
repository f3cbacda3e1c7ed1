export { Channel } from "./channel.js";
export { Client } from "./client.js";
export { RelayError } from "./errors.js";

/** @typedef {import("./client.js").Options} Options */
/** @typedef {import("./channel.js").Peer} Peer */
/** @typedef {import("./channel.js").SendOptions} SendOptions */
/** @typedef {import("./events.js").Events} Events */
/** @typedef {import("./events.js").Message} Message */
/** @typedef {import("./events.js").PropertiesEvent} PropertiesEvent */
/** @typedef {import("./join.js").ChannelOptions} ChannelOptions */
/** @typedef {import("./join.js").CreateOptions} CreateOptions */
/** @typedef {import("./join.js").JoinOptions} JoinOptions */
/** @typedef {import("./list.js").Listing} Listing */
/** @typedef {import("./list.js").ListOptions} ListOptions */
/** @typedef {import("./list.js").Page} Page */
/** @typedef {import("./properties.js").Properties} Properties */
