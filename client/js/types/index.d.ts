export { Channel } from "./channel.js";
export { Client } from "./client.js";
export { RelayError } from "./errors.js";
export type Options = import("./client.js").Options;
export type Peer = import("./channel.js").Peer;
export type SendOptions = import("./channel.js").SendOptions;
export type Events = import("./events.js").Events;
export type Message = import("./events.js").Message;
export type PropertiesEvent = import("./events.js").PropertiesEvent;
export type ChannelOptions = import("./join.js").ChannelOptions;
export type CreateOptions = import("./join.js").CreateOptions;
export type JoinOptions = import("./join.js").JoinOptions;
export type Listing = import("./list.js").Listing;
export type ListOptions = import("./list.js").ListOptions;
export type Page = import("./list.js").Page;
export type Properties = import("./properties.js").Properties;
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
