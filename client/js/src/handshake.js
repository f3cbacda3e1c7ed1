import { asRelayError, RelayError } from "./errors.js";
import { presentToken } from "./token.js";
import { encode } from "./wire.js";

/** @import { Session } from "./session.js" */

/** Tells Bobbin that this client takes object messages and notices. */
const IMPLEMENTATION = "Bobbin JS";

/**
 * Returns the implementation message that precedes Connect, and says what the client wants of the relay.
 * @param {{resume: boolean, gather: boolean}} options
 */
export function offer({ resume, gather }) {
  const words = [IMPLEMENTATION, "+channels", resume && gather && "+gather", resume && "+resume"];
  return encode.implementation(words.filter(Boolean).join(" "));
}

/**
 * Returns a session that has finished its handshake, or has ended. It allows for Bluewing servers,
 * which hang up on an implementation message before Connect.
 * @param {() => Session} newSession
 * @param {string} url
 * @param {string | undefined} token
 */
export async function negotiate(newSession, url, token) {
  const first = newSession();
  const { hungUpEarly } = await handshake(first, url, token, true);
  if (!hungUpEarly) return first;
  const plain = newSession();
  await handshake(plain, url, token, false);
  if (!(await isBobbin(plain))) return plain;
  plain.abandon(new RelayError("disconnected", "it was an outage that hung up"));
  const last = newSession();
  await handshake(last, url, token, true);
  return last;
}

/**
 * Whether the relay answers the handshake's probe. It has done so once it answers a later request.
 * @param {Session} session
 */
async function isBobbin(session) {
  if (!session.view.name) await session.ask({ type: "list", frame: encode.list() }).catch(() => {});
  return Boolean(session.connection?.watchdog.armed);
}

/**
 * Ends the session if it fails.
 * @param {Session} session
 * @param {string} url
 * @param {string | undefined} token
 * @param {boolean} withOffer
 */
async function handshake(session, url, token, withOffer) {
  const connection = session.open(url);
  let accepted = false;
  try {
    if (withOffer) connection.write(offer(session.options));
    // The token goes before Connect, so that a backend which approves connections sees it.
    if (token) await presentToken(session, token);
    await session.ask({ type: "connect", frame: encode.connect() });
    accepted = true;
    // A relay that gave neither a hello nor a ticket may have ignored the early implementation.
    if (!session.greeted && !session.resumption.pass) connection.write(encode.implementation(IMPLEMENTATION));
    connection.watchdog.probe();
    if (session.view.name) await session.ask({ type: "name", frame: encode.name(session.view.name) });
  } catch (error) {
    session.abandon(asRelayError(error));
  }
  return { hungUpEarly: connection.opened && !accepted && session.ended?.code === "disconnected" };
}
