// Package notice holds the JSON that the relay itself sends to clients, and reads
// the requests that they send to it. A [Call] is the same in every protocol.
//
// A hub event is first turned into a value that no protocol owns, such as a
// [Roster]. Each protocol's file then has a method that spells the value as that
// protocol's clients expect it. The protocols only frame the result. Released
// clients parse these spellings, so they must not change.
package notice
