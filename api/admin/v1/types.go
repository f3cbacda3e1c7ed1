// Package adminv1 holds the JSON types of a relay's /api/v1 and a client for it.
//
// Names are UTF-8 here: one that a client sent as Latin-1 is converted.
package adminv1

import (
	"encoding/json"
	"time"
)

// A Page is one part of a list. Next, unless empty, is the `after` parameter that fetches the rest.
type Page[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next,omitempty"`
	// Total counts the items that match the filter, on all pages.
	Total int `json:"total"`
	// Incomplete says that some node did not answer or some shard is changing
	// hands, so that an item's absence proves nothing.
	Incomplete bool `json:"incomplete,omitempty"`
	// Silent names the nodes that did not answer.
	Silent []string `json:"silent,omitempty"`
	// Lost is set only in the list of nodes.
	Lost []LostNode `json:"lost,omitempty"`
}

// A LostNode went out of reach without a goodbye in the last hour, and no node of its name has come back.
type LostNode struct {
	ID    string    `json:"id"`
	Name  string    `json:"name"`
	Since time.Time `json:"since"`
}

// A Channel is a live channel: one that has members, or waits for some. GET /api/v1/channels lists them by Key.
type Channel struct {
	// Key is the folded name, by which channels are compared.
	Key  string `json:"key"`
	Name string `json:"name"`
	// Owner is the name of the node that owns the channel.
	Owner  string `json:"owner"`
	Peers  int    `json:"peers"`
	Master string `json:"master,omitempty"`
	Hidden bool   `json:"hidden,omitempty"`
	// MaxPeers is zero for no limit.
	MaxPeers int  `json:"maxPeers,omitempty"`
	Locked   bool `json:"locked,omitempty"`
	// RulesUID and RulesGeneration identify the RelayChannel in force, if any.
	RulesUID        string `json:"rulesUID,omitempty"`
	RulesGeneration int64  `json:"rulesGeneration,omitempty"`
}

// A Node is one relay of the cluster. GET /api/v1/nodes lists them by Name.
type Node struct {
	// ID names this run of the node: a restarted node has a new one.
	ID   string `json:"id"`
	Name string `json:"name"`
	// State is joining, active or draining.
	State   string    `json:"state"`
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	// PublicAddresses are the URLs at which players reach this node directly.
	PublicAddresses []string `json:"publicAddresses,omitempty"`
	// Shards counts OwnedShards, which are numbers from 0 to 255.
	Shards      int   `json:"shards"`
	OwnedShards []int `json:"ownedShards"`
	Peers       int   `json:"peers"`
	// Protocols splits Peers by protocol.
	Protocols map[string]int `json:"protocols"`
	// Away counts sessions that are held without a connection. They are not in Peers, and each is counted by one node.
	Away     int      `json:"away"`
	Channels int      `json:"channels"`
	Counters Counters `json:"counters"`
}

// Counters count from a node's start. Those that are maps are by reason code.
type Counters struct {
	// Received counts messages from the node's clients, and Delivered the copies for them.
	Received    uint64            `json:"received"`
	Delivered   uint64            `json:"delivered"`
	Drops       map[string]uint64 `json:"drops"`
	Refusals    map[string]uint64 `json:"refusals"`
	Disconnects map[string]uint64 `json:"disconnects"`
}

// A Peer is a client that is connected or away. GET /api/v1/peers lists them by Key.
type Peer struct {
	// Key names the peer in the whole cluster, and is not used again. It stays the same when the peer resumes.
	Key string `json:"key"`
	// ID is what other clients call the peer.
	ID       uint16 `json:"id"`
	Name     string `json:"name"`
	Protocol string `json:"protocol"`
	// The rest is left out of events that come from a channel's log.
	Address  string    `json:"address,omitempty"`
	Node     string    `json:"node,omitempty"`
	Since    time.Time `json:"since,omitzero"`
	Channels []string  `json:"channels,omitempty"`
	// Master says, in a list of one channel's peers, that this is its master.
	Master bool `json:"master,omitempty"`
	// Resumable says that the peer's session outlives its connection.
	Resumable bool `json:"resumable,omitempty"`
	// Away says that the session is held without a connection. The peer then has no Node, and Address is its last.
	Away bool `json:"away,omitempty"`
	// Subject is the sub claim of the peer's token. Once set, it never changes.
	Subject string `json:"subject,omitempty"`
	// Claims are that token's claims, as an object of at most 2 KiB. A peer that is away has none.
	Claims json.RawMessage `json:"claims,omitempty"`
	// ClaimsTruncated says that the largest claims did not fit, and were left out.
	ClaimsTruncated bool `json:"claimsTruncated,omitempty"`
	// NameVerified says that Name is the one in the peer's token.
	NameVerified bool `json:"nameVerified,omitempty"`
}

// A Disconnect is the end of a peer, or the loss of a resumable peer's connection.
// GET /api/v1/disconnects lists the latest, newest first.
type Disconnect struct {
	Time     time.Time `json:"time"`
	Node     string    `json:"node"`
	ID       uint16    `json:"id"`
	Name     string    `json:"name"`
	Protocol string    `json:"protocol"`
	// Address is empty for a peer that was lost with its node.
	Address string `json:"address"`
	// Reason is a code, and Detail a sentence.
	Reason string `json:"reason"`
	Detail string `json:"detail"`
}
