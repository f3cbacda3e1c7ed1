// Package telehash makes the relay a telehash v2 switch, whose clients join the
// hub's channels by opening channels of the type "_relay".
//
// All nodes share one identity. A line lives on the node that answered its
// open, and its id names that node, so any node can take its datagrams and
// pass them on. A line is pending until the client's first line packet proves
// who and where the client is. From then on it has a goroutine, which owns its
// channels and its peer; sockets, links and the hub only queue work for it.
package telehash
