package notice

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

// Lacewing is a notice on Lacewing's subchannel 255. Ids are never zero, so a zero id is left out.
type Lacewing struct {
	Notice  Kind            `json:"notice"`
	Request string          `json:"request,omitempty"`
	Channel relay.ChannelID `json:"channel,omitempty"`
	Peer    uint16          `json:"peer,omitempty"`
	Code    reason.Code     `json:"code,omitempty"`
	Text    string          `json:"text,omitempty"`
	Address string          `json:"address,omitempty"`
	Node    string          `json:"node,omitempty"`
	Time    int64           `json:"time,omitempty"`

	// These are for resumption.
	Ticket   string   `json:"ticket,omitempty"`
	Window   int64    `json:"window,omitempty"`
	UDP      string   `json:"udp,omitempty"`
	Seat     string   `json:"seat,omitempty"`
	Mark     string   `json:"mark,omitempty"`
	Taken    uint64   `json:"taken,omitempty"`
	Missed   bool     `json:"missed,omitempty"`
	Diverged bool     `json:"diverged,omitempty"`
	Away     []uint16 `json:"away,omitempty"`
	To       []string `json:"to,omitempty"`
}

// Because returns the notice with a reason.
func (n Lacewing) Because(why reason.Reason) Lacewing {
	n.Code, n.Text = why.Code, why.Text
	return n
}

// Lacewing spells a [Left] or a [Master]. Lacewing has its own messages for the other kinds.
func (r Roster) Lacewing() Lacewing {
	n := Lacewing{Notice: r.Kind, Channel: r.ChannelID}.Because(r.Reason)
	if r.Master != nil {
		n.Peer = r.Master.ID
	}
	return n
}
