package main

import (
	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/internal/node"
)

// addNodeFlags defines all flags of a node, with c's values as their defaults.
func addNodeFlags(flags *pflag.FlagSet, c *node.Config) {
	flags.StringVar(&c.Listen, "listen", c.Listen, "`address` for Lacewing on TCP and UDP, and for WebSocket, CWDTP and long polling")
	for _, add := range []func(*pflag.FlagSet, *node.Config){
		addClusterFlags, addPolicyFlags, addHubFlags, addTransportFlags,
		addLacewingFlags, addCWDTPFlags, addMessengerFlags, addSocketyFlags, addTelehashFlags,
		addAdminFlags, addBackendFlags, addTokenFlags,
	} {
		add(flags, c)
	}
}

func addClusterFlags(flags *pflag.FlagSet, config *node.Config) {
	c := &config.Cluster
	flags.StringVar(&c.GossipListen, "gossip-listen", c.GossipListen, "`address` for gossip on TCP and UDP; with --link-listen, makes this a cluster node")
	flags.StringVar(&c.LinkListen, "link-listen", c.LinkListen, "`address` for gRPC links from other nodes")
	flags.StringSliceVar(&c.Join, "join", c.Join, "gossip `addresses` or DNS names of other nodes, tried again periodically")
	flags.StringVar(&c.SecretFile, "cluster-secret-file", c.SecretFile, "`file` with a secret of 32 bytes or more per line, the first one in use; reloaded on change")
	flags.StringVar(&c.NodeName, "node-name", c.NodeName, "`name` of this node (default: the host name)")
	flags.Lookup("node-name").DefValue = ""
	flags.StringVar(&c.ClusterName, "cluster-name", c.ClusterName, "`name` that keeps this cluster apart from others")
	flags.TextVar(&c.AdvertiseIP, "advertise-ip", c.AdvertiseIP, "`IP` address at which other nodes reach this one (default: detected)")
	flags.DurationVar(&c.LinkTimeout, "link-timeout", c.LinkTimeout, "how long another node may stay silent before it is out of reach")
	flags.DurationVar(&c.LinkInterval, "link-interval", c.LinkInterval, "how often a busy link to another node sends; longer saves CPU and adds delay, and 0 never waits")
}

func addHubFlags(flags *pflag.FlagSet, c *node.Config) {
	flags.BoolVar(&c.DeclaredOnly, "declared-only", c.DeclaredOnly, "refuse channels that no RelayChannel covers")
	flags.BoolVar(&c.RequireToken, "require-token", c.RequireToken, "require a token for every channel")
	flags.BoolVar(&c.ChannelList, "channel-list", c.ChannelList, "let clients list the channels; if false, the list is empty")
	flags.StringVar(&c.MessengerChannel, "messenger-channel", c.MessengerChannel, "`name` of the channel that Messenger clients join; it never has a master")
	sizeVar(flags, &c.Limits.MaxMessageBytes, "max-message-bytes", "largest message")
	flags.IntVar(&c.Limits.MaxMessageRate, "max-message-rate", c.Limits.MaxMessageRate, "messages per client and second; reliable excess is slowed, blasts are dropped")
	sizeVar(flags, &c.Limits.MaxByteRate, "max-byte-rate", "bytes per client and second, likewise")
	flags.IntVar(&c.Limits.MaxChannelsPerPeer, "max-channels-per-peer", c.Limits.MaxChannelsPerPeer, "channels that one client may be in")
	flags.IntVar(&c.Limits.MaxWrongCodes, "max-wrong-codes", c.Limits.MaxWrongCodes, "joins per address and minute that may look for a channel, or a code, that does not exist")
	flags.IntVar(&c.Limits.MaxPropertyKeys, "max-property-keys", c.Limits.MaxPropertyKeys, "properties of one channel, or of one member")
	sizeVar(flags, &c.Limits.MaxChannelPropertyBytes, "max-channel-property-bytes", "keys and values of one channel's properties")
	sizeVar(flags, &c.Limits.MaxMemberPropertyBytes, "max-member-property-bytes", "keys and values of one member's properties")
	sizeVar(flags, &c.Limits.MaxListedBytes, "max-listed-bytes", "keys and values of the properties that a channel shows in lists")
	flags.DurationVar(&c.HandshakeTimeout, "handshake-timeout", c.HandshakeTimeout, "how long a new client has to complete its handshake")
	flags.DurationVar(&c.IdleTimeout, "idle-timeout", c.IdleTimeout, "how long a client may send no byte and no pong")
	flags.DurationVar(&c.ResumeWindow, "resume-window", c.ResumeWindow, "how long a session of Bobbin's own clients is held without a connection; 0 turns resumption off")
	sizeVar(flags, &c.Limits.ResumeBytes, "resume-bytes", "how much of a channel is kept for members who may resume")
	flags.StringSliceVar(&c.PublicAddresses, "public-address", c.PublicAddresses, "`URLs` at which clients reach this very node, one for each of tcp, tls, ws and wss; players then gather on their channel's owner")
	flags.IntVar(&c.Limits.MaxGatheredPeers, "max-gathered-peers", c.Limits.MaxGatheredPeers, "members of the largest channel that gathers on one node")
	flags.BoolVar(&c.EvenOut, "even-out", c.EvenOut, "send resumable players back to the load balancer when this node has far more than its share")
	flags.DurationVar(&c.DrainTimeout, "drain-timeout", c.DrainTimeout, "how long a draining node serves its clients before it closes them")
}
