package replog

import (
	"bytes"
	"testing"
)

func TestOnlyATicksAcknowledgementAndTrimsAreLazy(t *testing.T) {
	owner, follower := sharedChannel(t)
	follower.shard.Tick()
	exchange(t, owner, follower)
	if !bytes.Equal(follower.lazy, []byte{frameAck}) || !bytes.Equal(owner.lazy, []byte{frameTrim}) {
		t.Errorf("the follower is lazy with the kinds %v, and the owner with %v", follower.lazy, owner.lazy)
	}

	// The owner may be holding senders back until it has this acknowledgement.
	follower.lazy = nil
	replica := owner.shard.Open("k")
	replica.Post(append([]byte{MessageMark}, make([]byte, ackBytes)...), nil)
	exchange(t, owner, follower)
	if len(follower.lazy) > 0 || replica.tailBytes > 0 {
		t.Errorf("the follower is lazy with the kinds %v, and the owner keeps %d bytes", follower.lazy, replica.tailBytes)
	}
}
