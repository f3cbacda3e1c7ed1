package telehash

import (
	"bytes"
	"encoding/json"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

func TestEachChannelIDIsFreshOnceAndOnlyNearTheHighest(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var ids channelIDs
		base := rapid.SampledFrom([]uint32{1, 2, math.MaxUint32 - 8*idWindow}).Draw(t, "base")
		used, highest := map[uint32]bool{}, uint32(0)
		slots := rapid.Custom(func(t *rapid.T) uint32 {
			return rapid.Uint32Range(0, 3).Draw(t, "window")*idWindow + rapid.Uint32Range(0, 3).Draw(t, "offset")
		})
		for _, slot := range rapid.SliceOf(slots).Draw(t, "slots") {
			id := base + 2*slot
			want := !used[id] && (id > highest || highest-id < 2*idWindow)
			if ids.isFresh(id) != want {
				t.Fatalf("id %d below %d: want fresh %v", id, highest, want)
			}
			if want {
				ids.use(id)
				used[id], highest = true, max(highest, id)
			}
		}
	})
}

func TestLowerHashnameHasTheEvenIDs(t *testing.T) {
	lower, higher := newChannelIDs("0a", "f0"), newChannelIDs("f0", "0a")
	if got := [4]uint32{lower.next(), lower.next(), higher.next(), higher.next()}; got != [4]uint32{2, 4, 1, 3} {
		t.Error(got)
	}
}

func TestNoSourceGetsMoreBytesThanItSent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const answerBytes = 400
		var budget answerBudget
		var last time.Time
		now, balance := time.Unix(1, 0), map[uint16]int{}
		for range 50 {
			port, size := rapid.Uint16Range(1, 2).Draw(t, "port"), rapid.IntRange(100, 900).Draw(t, "size")
			now = now.Add(time.Duration(rapid.IntRange(0, 600).Draw(t, "pause")) * time.Millisecond)
			balance[port] += size
			if budget.allow(netip.AddrPortFrom(netip.IPv6Loopback(), port), size, answerBytes, now) {
				balance[port] -= answerBytes
				if balance[port] < 0 || now.Sub(last) < answerEvery {
					t.Fatalf("balance %d, %v after the last answer", balance[port], now.Sub(last))
				}
				last = now
			}
		}
	})
}

func TestOpensAreLimitedBySourceAndByNode(t *testing.T) {
	allowed := func(source func(i int) netip.Addr) (count int) {
		limiter, now := newOpenLimiter(), time.Unix(1, 0)
		for i := range 2000 {
			if limiter.allow(source(i), now) {
				count++
			}
		}
		return count
	}
	if got := allowed(func(i int) netip.Addr { return netip.MustParseAddr("2001:db8::" + strconv.Itoa(i)) }); got != openBurstPerSource {
		t.Errorf("%d from one /64", got)
	}
	if got := allowed(func(i int) netip.Addr { return netip.AddrFrom4([4]byte{127, 0, byte(i >> 8), byte(i)}) }); got != openBurstPerNode {
		t.Errorf("%d from many sources", got)
	}
}

func TestPathsCrossLinksUnchanged(t *testing.T) {
	for _, want := range []path{
		{7, netip.MustParseAddrPort("192.0.2.1:5"), netip.MustParseAddr("192.0.2.2")},
		{7, netip.MustParseAddrPort("[2001:db8::1]:65535"), netip.Addr{}},
	} {
		header := want.encode()
		if got, rest, ok := cutPath(7, append(header[:], 'x')); !ok || got != want || string(rest) != "x" {
			t.Errorf("%v came back as %v and %q", want, got, rest)
		}
		if _, _, ok := cutPath(7, header[1:]); ok {
			t.Error("a short header passed")
		}
	}
}

func pendingConn(n int) *conn {
	name := strconv.Itoa(n)
	return &conn{
		open: &line.Open{Peer: line.Peer{Hashname: name}}, offer: &line.Offer{Line: newLineID(1)},
		origin: inboundOpen{datagram: []byte(name)}, createdAt: time.Unix(int64(n), 0),
	}
}

func TestTableIsBoundedAndEmptiesAgain(t *testing.T) {
	lines, proven := newTable(), pendingConn(-1)
	lines.addPending(proven)
	lines.prove(proven)
	for n := range 2 * maxPendingLines {
		if _, evicted := lines.addPending(pendingConn(n)); evicted != nil && evicted.open.Hashname != strconv.Itoa(n-maxPendingLines) {
			t.Fatalf("%d evicted %s", n, evicted.open.Hashname)
		}
	}
	if expired := lines.expirePending(time.Unix(math.MaxInt32, 0)); len(expired) != maxPendingLines || lines.provenWith("-1") != proven {
		t.Errorf("%d lines were pending", len(expired))
	}
	lines.remove(proven)
	if left := len(lines.byID) + len(lines.byKey) + len(lines.byDatagram) + len(lines.proven) + lines.pending.Len(); left != 0 {
		t.Errorf("%d entries are left", left)
	}
	for n := range maxClaims + 1 {
		if _, outcome := lines.claim(openKey{hashname: strconv.Itoa(n)}); (outcome == claimsFull) != (n == maxClaims) {
			t.Fatalf("claim %d: %v", n, outcome)
		}
	}
}

func TestOneOfAllClaimantsWinsInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const nodes = 3
		tables := [nodes]*table{newTable(), newTable(), newTable()}
		steps := [nodes]int{}
		lost := [nodes]bool{}
		key, winners := keyOf(pendingConn(0).open), 0
		// Each node claims, asks the two others, and decides.
		for _, n := range rapid.Permutation([]int{0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2}).Draw(t, "order") {
			switch other := (n + steps[n]) % nodes; steps[n] {
			case 0:
				tables[n].claim(key)
			case 1, 2:
				lost[n] = tables[other].answerClaim(key, 0, cluster.NodeID(n), cluster.NodeID(other)) == hasLine || lost[n]
			default:
				if !lost[n] {
					if added, _ := tables[n].addPending(pendingConn(0)); added {
						winners++
					}
				}
				tables[n].unclaim(key)
			}
			steps[n]++
		}
		if winners != 1 {
			t.Fatalf("%d winners", winners)
		}
	})
}

func TestWhatOtherProtocolsAreGiven(t *testing.T) {
	for _, c := range []struct {
		app, body, topic string
		kind             relay.Kind
		payload          string
	}{
		{`{"m":1}`, "", "_relay", relay.Object, `{"m":1}`},
		{`{"m":1}`, "yo", "_relay", relay.Binary, "yo"},
		{`{"topic":"chat","kind":"text"}`, "yo", "chat", relay.Text, "yo"},
		{`{"topic":7,"kind":"text"}`, "", "_relay", relay.Text, ""},
		{`{"kind":"text"}`, "\xff", "_relay", relay.Binary, "\xff"},
		{`{"kind":"number"}`, "1234", "_relay", relay.Number, "1234"},
		{`{"kind":"number"}`, "123", "_relay", relay.Binary, "123"},
		{`{"kind":"object"}`, "[1]", "_relay", relay.Object, "[1]"},
		{`{"kind":"object"}`, "[1", "_relay", relay.Binary, "[1"},
		{`{"kind":"sword"}`, "", "_relay", relay.Object, `{"kind":"sword"}`},
	} {
		m, ok, _ := toMessage(packet.Frame{App: []byte(c.app), Body: []byte(c.body)})
		if !ok || m.Topic != c.topic || m.Kind != c.kind || string(m.Payload) != c.payload {
			t.Errorf("%s and %q: %+v", c.app, c.body, m)
		}
	}
}

func datagramBytes(f packet.Frame) int {
	f.Channel = math.MaxUint32
	f.Seq = math.MaxUint32
	f.Ack = math.MaxUint32
	f.HasSeq = true
	f.HasAck = true
	return len(f.Append(nil)) + line.MaxOverhead
}

func TestAllThatTheRelaySendsFitsADatagram(t *testing.T) {
	var members []*channel.Member
	for _, letter := range []string{`"`, "<", "\xff", "\u2028", "a"} {
		members = append(members, &channel.Member{ID: math.MaxUint16, Name: strings.Repeat(letter, channel.MaxNameBytes/len(letter))})
	}
	why := reason.ProtocolNotAllowed.Because("%s", strings.Repeat("\x00", 9999))
	miss := make([]uint32, packet.MaxMiss)
	for i := range miss {
		miss[i] = math.MaxUint32
	}
	frames := []packet.Frame{errFrame(why), errorNotice(why), {Miss: miss}, {
		App: []byte("1"), Body: make([]byte, maxContentBytes-1), Other: originOf(&relay.Delivery{To: relay.ToPeer, From: members[0]}),
	}}
	for _, m := range members {
		welcome := rosterNotice(notice.RosterOf(relay.Joined{Channel: relay.Channel{Name: m.Name}, Self: m, Members: members}))
		welcome.Type = relayType
		frames = append(frames, welcome, rosterNotice(notice.RosterOf(relay.PeerLeft{Member: m, Reason: why})))
	}
	listed := 0
	for _, page := range memberNotices(notice.PeersOf(members)) {
		var roster struct{ Members []struct{ Name string } }
		if err := json.Unmarshal(page.App, &roster); err != nil {
			t.Fatal(err)
		}
		listed, frames = listed+len(roster.Members), append(frames, page)
	}
	for _, f := range frames {
		if size := datagramBytes(f); size > packet.MaxDatagram {
			t.Errorf("%d bytes: %.60s", size, f.Append(nil))
		}
	}
	if listed != len(members) {
		t.Errorf("%d members are listed", listed)
	}
}

// FuzzContent checks that what one telehash client sends reaches another unaltered, and never as a notice.
func FuzzContent(f *testing.F) {
	for _, app := range []string{`{"m":"a"}`, `{"kind":"object"}`, `{"end":true}`, `{"relay":1}`, `{"channel":"a","name":"b"}`} {
		f.Add(packet.Append(nil, []byte(`{"c":1,"_":`+app+`}`), nil))
		f.Add(packet.Append(nil, []byte(`{"c":1,"_":`+app+`}`), []byte("{}")))
	}
	f.Fuzz(func(t *testing.T, plain []byte) {
		sent, err := packet.ParseFrame(plain)
		if err != nil {
			return
		}
		_, _ = parseJoinRequest(sent.App)
		m, ok, _ := toMessage(compactFrame(sent))
		if !ok {
			return
		}
		d := &relay.Delivery{From: &channel.Member{Protocol: channel.Telehash}}
		got := contentFrame(contentFormat{}.Append(nil, d, &m), originOf(d))
		if fields, _ := packet.ParseFields(got.App); !bytes.Equal(got.App, sent.App) || !bytes.Equal(got.Body, sent.Body) || fields[noticeKey] != nil {
			t.Errorf("%s and %q arrived as %s and %q", sent.App, sent.Body, got.App, got.Body)
		}
	})
}
