package simulation

import (
	"bytes"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// checkOldNode fails if a node of link version 1 has been given a resumable member.
func (w *world) checkOldNode(n *node) {
	for _, name := range w.allChannels() {
		if members, _ := n.hub.Roster(name); slices.ContainsFunc(members, (*channel.Member).Resumable) {
			w.failf("%s has link version 1, and a resumable member in %s", n.name, name)
		}
	}
}

// checkOldFrame looks for the frames and fields that link version 1 lacks.
func (w *world) checkOldFrame(n *node, f frame) {
	const nodeFrameKinds, shardFrameKinds = 2, 11
	newFields := []string{"Journal", "Standby", "Options", "Setup", "Properties", "MemberProperties"}
	kinds := byte(shardFrameKinds)
	if f.lane == cluster.NodeLane {
		kinds = nodeFrameKinds
	}
	if f.data[0] >= kinds || slices.ContainsFunc(newFields, func(name string) bool { return hasField(f.data[1:], name) }) {
		w.failf("%s has link version 1, and is sent a frame of kind %d that it cannot read", n.name, f.data[0])
	}
}

// hasField passes over the entries in a copy's tail. They are strings of bytes
// there, and a node that does catch up through a newer one logs an error.
func hasField(data []byte, name string) bool {
	if !bytes.Contains(data, []byte(name)) {
		return false
	}
	var value any
	return cbor.Unmarshal(data, &value) != nil || hasKey(value, name)
}

func hasKey(value any, name string) bool {
	switch value := value.(type) {
	case []any:
		return slices.ContainsFunc(value, func(item any) bool { return hasKey(item, name) })
	case map[any]any:
		for key, item := range value {
			if key == name || hasKey(item, name) {
				return true
			}
		}
	}
	return false
}
