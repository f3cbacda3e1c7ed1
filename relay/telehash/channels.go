package telehash

import (
	"net/netip"

	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// The channel types that the switch serves.
const (
	linkType  = "link"
	pathType  = "path"
	seekType  = "seek"
	relayType = "_relay"
)

// channels is the state of a line's channels. Among the built-in types, only link keeps state.
type channels struct {
	ids   channelIDs
	link  uint32
	seats map[uint32]*seat
	// heldBytes is what all reliable seats keep for the hub.
	heldBytes int
	// session is nil until the client asks to join, and after the hub has disconnected it.
	session *session
}

func newChannels(ourHashname, theirs string) channels {
	return channels{ids: newChannelIDs(ourHashname, theirs), seats: map[uint32]*seat{}}
}

func (c *conn) receive(plain []byte) {
	f, err := packet.ParseFrame(plain)
	if err != nil {
		if c.mayRequest() {
			c.sw.refused(c.path.remote, reason.Of(err, reason.ProtocolError))
		}
		return
	}
	switch s := c.seats[f.Channel]; {
	case s != nil:
		c.receiveOnSeat(s, f)
	case f.Channel == c.link:
		c.receiveOnLink(f)
	case f.Err != "" || !c.ending.IsZero(): // a new channel will be tried again on the new line
	case f.Type != "":
		c.openChannel(f)
	case !c.ids.isOurs(f.Channel): // a packet on one of our ids is the answer to a ping
		c.receiveOnUnknownChannel(f)
	}
}

func (c *conn) openChannel(f packet.Frame) {
	if !c.mayRequest() {
		return
	}
	if c.ids.isOurs(f.Channel) {
		c.refuse(f.Channel, reason.ProtocolError.Because("the channel id has the server's parity: the lower hashname uses the even ones"))
		return
	}
	fresh := c.ids.isFresh(f.Channel)
	if fresh {
		c.ids.use(f.Channel)
	}
	switch builtIn := f.Type == linkType || f.Type == pathType || f.Type == seekType; {
	case !builtIn && f.Type != relayType:
		c.refuse(f.Channel, reason.Unsupported.Because("the channel types here are _relay, link, path and seek"))
	case builtIn && f.HasSeq:
		c.refuse(f.Channel, reason.ProtocolError.Because("a %s channel is unreliable and takes no seq", f.Type))
	case builtIn: // with a used id too: that is a retry
		c.answerBuiltIn(f)
	case !fresh:
		c.refuse(f.Channel, reason.ProtocolError.Because("the channel id is used already or too far below the latest"))
	case f.Seq != 0:
		c.refuse(f.Channel, reason.ProtocolError.Because("a reliable channel begins with seq 0"))
	default:
		c.openSeat(f)
	}
}

// receiveOnUnknownChannel takes a packet for a channel that has closed or not yet opened.
func (c *conn) receiveOnUnknownChannel(f packet.Frame) {
	c.sw.dropped(reason.UnknownChannel, 1)
	switch fresh := c.ids.isFresh(f.Channel); {
	case fresh && f.Seq > 0 && c.requests.Allow():
		// The reference switch resends only its newest packet unless asked.
		c.write(f.Channel, packet.Frame{Miss: []uint32{0}})
	case !fresh && hasContent(f) && c.requests.Allow():
		c.write(f.Channel, errFrame(reason.UnknownChannel.Because("the channel is closed")))
	}
}

func hasContent(f packet.Frame) bool { return f.App != nil || len(f.Body) > 0 }

// answerBuiltIn never reveals other clients, because the relay takes no part in the DHT.
func (c *conn) answerBuiltIn(f packet.Frame) {
	switch f.Type {
	case linkType:
		c.link = f.Channel
		c.write(f.Channel, linkFrame())
	case pathType:
		// To the source only: answering the paths that the request lists would reflect traffic.
		c.write(f.Channel, packet.Frame{Other: packet.Fields{"path": jsontext.Of(pathAt(c.path.remote))}})
	case seekType:
		c.write(f.Channel, packet.Frame{End: true, Other: packet.Fields{"see": []byte("[]")}})
	}
}

func (c *conn) receiveOnLink(f packet.Frame) {
	if f.End || f.Err != "" {
		// Telehash has no other way to say goodbye.
		c.link = 0
		if !c.hasOpenSeat() {
			c.cancel(reason.ClientClosed.Because("the client ended its link"))
		}
	} else if c.mayRequest() {
		c.write(f.Channel, linkFrame())
	}
}

func linkFrame() packet.Frame { return packet.Frame{Other: packet.Fields{"seed": []byte("false")}} }

// A networkPath is an address as telehash spells it.
type networkPath struct {
	Type string `json:"type"`
	IP   string `json:"ip"`
	Port uint16 `json:"port"`
}

func pathAt(addr netip.AddrPort) networkPath {
	ip := addr.Addr().Unmap().WithZone("")
	if ip.Is4() {
		return networkPath{"ipv4", ip.String(), addr.Port()}
	}
	return networkPath{"ipv6", ip.String(), addr.Port()}
}
