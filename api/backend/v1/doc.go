// Package backendv1 is the gRPC API by which a game's backends listen to a
// relay, speak through it and approve its players' requests. It is generated
// from backend.proto, and docs/guides/backends.md is its manual.
package backendv1
