// Package cluster joins relay nodes into one cluster. It knows no channel rule
// and no client protocol.
//
// A [Node] finds the others by gossip and keeps three gRPC connections to each,
// so that no kind of traffic waits behind another: ordered frames, lossy
// datagrams, and calls. [Ownership] decides who owns each of the [Shards] shards.
// It does no I/O, and each node applies it to its own view of the cluster.
package cluster
