import type { Session } from "./session.js";
/**
 * Returns the implementation message that precedes Connect, and says what the client wants of the relay.
 * @param {{resume: boolean, gather: boolean}} options
 */
export declare function offer({ resume, gather }: {
    resume: boolean;
    gather: boolean;
}): Uint8Array<ArrayBuffer>;
/**
 * Returns a session that has finished its handshake, or has ended. It allows for Bluewing servers,
 * which hang up on an implementation message before Connect.
 * @param {() => Session} newSession
 * @param {string} url
 * @param {string | undefined} token
 */
export declare function negotiate(newSession: () => Session, url: string, token: string | undefined): Promise<Session>;
