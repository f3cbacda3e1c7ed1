package lacewing

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// disconnectBehind disconnects a Bluewing client that has 200 messages in its socket and 300 held.
func (r *rig) disconnectBehind(code reason.Code) (sender, bluewing *member) {
	sender, bluewing = r.join("sender", nil), r.join("bluewing", nil)
	bluewing.Send(frame(`a0 "Bluewing Linux b105"`))
	sender.Send(bytes.Repeat(frame(`22 00 %v`, sender.room), 500))
	sender.Take()
	bluewing.handler.peer.Disconnect(code.Because("goodbye"))
	synctest.Wait()
	return sender, bluewing
}

func TestHeldMessagesPrecedeADisconnectAndAreStillPaced(t *testing.T) {
	for _, code := range []reason.Code{reason.Kicked, reason.Draining} {
		synctest.Test(t, func(t *testing.T) {
			sender, bluewing := newRig(t, relay.Limits{}).disconnectBehind(code)
			sender.Send(frame(`22 00 %v`, sender.room)) // too late
			var got []byte
			for i, want := range []int{200, 100, 100, 100} {
				got = bluewing.Take()
				if count := bytes.Count(got, []byte{0x22, 5, 0}); count != want {
					t.Fatalf("%s: after %d Pongs, %d messages came, want %d", code, i, count, want)
				}
				bluewing.Send(frame("90"))
				synctest.Wait()
			}
			if why := bluewing.State().Why; why.Code != code || !bytes.HasSuffix(got, frame(`10 00 "goodbye"`)) {
				t.Errorf("%s: the connection ended as %q, and its last bytes were %q", code, why.Code, got[len(got)-16:])
			}
		})
	}
}

func TestAKickedClientLeavesWithoutWaitingForItsPongs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, relay.Limits{})
		sender, bluewing := r.disconnectBehind(reason.Kicked)
		bluewing.Send(frame(`20 00 %v "unheard"`, bluewing.room))
		if got, want := sender.Take(), frame(`90 %v %v`, sender.room, bluewing.id); !bytes.Equal(got, want) || r.hub.PeerCount() != 1 {
			t.Errorf("the other member got % x, want % x; %d peers are left", got, want, r.hub.PeerCount())
		}
	})
}

func TestADisconnectWaitsOnlySoLongForPongs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, relay.Limits{})
		_, bluewing := r.disconnectBehind(reason.Draining)
		for second, want := range []reason.Code{"", "", reason.Draining} {
			time.Sleep(time.Second)
			bluewing.Tick(time.Now())
			synctest.Wait()
			if got := bluewing.State().Why.Code; got != want {
				t.Fatalf("after %d s the reason is %q, want %q", second+1, got, want)
			}
		}
		if r.hub.PeerCount() != 1 {
			t.Errorf("%d peers are left", r.hub.PeerCount())
		}
	})
}
