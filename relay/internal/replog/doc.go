// Package replog keeps the channels of one shard in step on all nodes that use them.
//
// A channel is a log. Nodes submit entries to the shard's owner, which only
// numbers them and sends them on; every node applies them to its own [Replica].
// A node keeps its submissions until it sees them in the log, and the log's
// tail until the owner says that all nodes have it.
//
// One path recovers from everything. When a node's owner changes, or its link
// to the owner does, the node reports its copies. The owner picks the best copy
// of each channel and answers with what the node lacks. The node then submits
// again what it has still not seen. If its copy has diverged, it takes the
// owner's and submits a [channel.Merge] of its own members.
//
// While a channel has resumable members, each replica also keeps a journal to
// replay from, and the owner keeps a copy on a standby. See journal.go and
// standby.go. How releases of different link versions share a log is in version.go.
//
// Nothing here does I/O, reads a clock, takes a lock or starts a goroutine.
package replog
