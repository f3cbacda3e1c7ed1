package notice

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/relay"
)

// A Request is a JSON object that a client sends to the relay itself.
type Request struct {
	Request string          `json:"request"`
	Channel relay.ChannelID `json:"channel"`
	Mark    string          `json:"mark"`
	Ticket  string          `json:"ticket"`
	Attempt int             `json:"attempt"`
	Seats   []Seat          `json:"seats"`
}

// A Seat is a [relay.SeatPosition] as a client spells it.
type Seat struct {
	Seat  string `json:"seat"`
	Mark  string `json:"mark"`
	Count uint64 `json:"count"`
	Sent  uint64 `json:"sent"`
	Taken uint64 `json:"taken"`
}

// Explain words an error from decoding a [Request] without Go's type names.
func Explain(err error) string {
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("%s cannot be %.40s", mismatch.Field, mismatch.Value)
	}
	return err.Error()
}

// ResumptionOf spells an event of resumption. The Notice is empty for any other.
func ResumptionOf(event relay.Event) Lacewing {
	switch e := event.(type) {
	case relay.TicketIssued:
		return Lacewing{Notice: "session", Ticket: e.Ticket, Window: e.Window.Milliseconds()}
	case relay.ResumptionOff:
		return Lacewing{Notice: "session"}.Because(e.Reason)
	case relay.Seated:
		return Lacewing{Notice: "seat", Channel: e.Channel.ID, Seat: e.Seat, Mark: e.Mark, Taken: e.Taken, Missed: e.Missed, Away: e.Away}
	case relay.Marked:
		return Lacewing{Notice: "mark", Channel: e.Channel.ID, Mark: e.Mark, Taken: e.Taken}
	case relay.Resumed:
		return Lacewing{Notice: "resumed"}
	case relay.MoveAsked:
		return Lacewing{Notice: "move"}
	case relay.PeerAway:
		return Lacewing{Notice: "away", Channel: e.Channel.ID, Peer: e.Member.ID}
	case relay.PeerBack:
		return Lacewing{Notice: "back", Channel: e.Channel.ID, Peer: e.Member.ID}
	}
	return Lacewing{}
}
