package notice

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay"
)

// A Request is one of resumption.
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
		if mismatch.Field == "" {
			return "it must be a JSON object"
		}
		return fmt.Sprintf("%s cannot be %.40s", mismatch.Field, mismatch.Value)
	}
	return err.Error()
}

// The kinds of [AppendPresence].
const (
	Away Kind = "away"
	Back Kind = "back"
)

// AppendPresence appends the notice that a member is away or back.
func AppendPresence(dst []byte, kind Kind, channel relay.ChannelID, peer uint16) []byte {
	dst = append(dst, `{"notice":"`...)
	dst = append(dst, kind...)
	dst = strconv.AppendUint(append(dst, `","channel":`...), uint64(channel), 10)
	dst = strconv.AppendUint(append(dst, `,"peer":`...), uint64(peer), 10)
	return append(dst, '}')
}

// ResumptionOf spells an event of resumption. The Notice is empty for any other.
func ResumptionOf(event relay.Event) Lacewing {
	switch e := event.(type) {
	case relay.TicketIssued:
		return Lacewing{Notice: "session", Ticket: e.Ticket, Window: e.Window.Milliseconds()}
	case relay.ResumptionOff:
		return Lacewing{Notice: "session"}.Because(e.Reason)
	case relay.Seated:
		return Lacewing{
			Notice: "seat", Channel: e.Channel.ID, Seat: e.Seat, Mark: e.Mark, Taken: e.Taken,
			Missed: e.Missed, Diverged: e.Diverged, Away: e.Away,
		}
	case relay.Marked:
		return Lacewing{Notice: "mark", Channel: e.Channel.ID, Mark: e.Mark, Taken: e.Taken}
	case relay.Resumed:
		return Lacewing{Notice: "resumed"}
	case relay.MoveAsked:
		return Lacewing{Notice: "move", To: e.To}
	}
	return Lacewing{}
}
