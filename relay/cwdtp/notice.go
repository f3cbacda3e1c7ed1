package cwdtp

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	errorEvent   = "relay::error"
	messageEvent = "relay::message"
)

// noticeOf returns the zero notice for an event that clients are not told of.
func noticeOf(event relay.Event) notice.CWDTP {
	switch e := event.(type) {
	case relay.Named:
		return notice.CWDTP{Event: "relay::named", Argument: notice.Object{"name": channel.UTF8(e.Name)}}
	case relay.TokenAccepted:
		return notice.CWDTP{Event: "relay::token-accepted", Argument: notice.Object{"name": e.Name}}
	case relay.Kicked:
		return notice.CWDTP{Event: "relay::kicked", Argument: notice.Object{}}
	case relay.Listed:
		return notice.CWDTP{Event: "relay::listed", Argument: notice.Object{"channels": notice.ListingsOf(e)}}
	case relay.Refused:
		return errorNotice(requestEvent(e.Request), e.Reason)
	}
	if roster := notice.RosterOf(event); roster.Kind != "" {
		return roster.CWDTP()
	}
	return notice.CWDTP{}
}

// errorNotice names the event that failed. The name is empty if it could not be read.
func errorNotice(event string, why reason.Reason) notice.CWDTP {
	argument := notice.Object{"event": channel.Truncate(event, channel.MaxNameBytes)}
	return notice.CWDTP{Event: errorEvent, Argument: argument}.Because(why)
}
