package telehash

import (
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// noticeKey marks a "_" as the relay's own. Members cannot send it.
const noticeKey = "relay"

// maxReasonBytes fits a datagram even if JSON needs six bytes for each.
const maxReasonBytes = 200

type object = map[string]any

func notice(kind string, fields object) packet.Frame {
	fields[noticeKey] = kind
	return packet.Frame{App: jsontext.Of(fields)}
}

func describe(m *channel.Member) object { return object{"id": m.ID, "name": channel.UTF8(m.Name)} }

func joinedNotice(e relay.Joined) packet.Frame {
	fields := describe(e.Self)
	fields["channel"], fields["peers"], fields["master"] = channel.UTF8(e.Channel.Name), len(e.Members), nil
	for _, m := range e.Members {
		if m.Key == e.Master {
			fields["master"] = m.ID
		}
	}
	return notice("joined", fields)
}

// memberNotices spread a roster over as few datagrams as it takes.
func memberNotices(members []*channel.Member) []packet.Frame {
	const room = maxContentBytes - len(`{"members":[],"relay":"members"}`)
	var notices []packet.Frame
	for len(members) > 0 {
		var page []object
		for size := 0; len(members) > 0; members = members[1:] {
			entry := describe(members[0])
			if size += len(jsontext.Of(entry)) + 1; size > room && len(page) > 0 {
				break
			}
			page = append(page, entry)
		}
		notices = append(notices, notice("members", object{"members": page}))
	}
	return notices
}

func peerJoinedNotice(e relay.PeerJoined) packet.Frame {
	fields := describe(e.Member)
	fields["master"] = e.IsMaster
	return notice("peer_joined", fields)
}

func peerRenamedNotice(e relay.PeerRenamed) packet.Frame {
	return notice("peer_renamed", describe(e.Member))
}

func peerLeftNotice(e relay.PeerLeft) packet.Frame {
	fields := describe(e.Member)
	fields["reason"] = e.Reason.Code
	return notice("peer_left", fields)
}

func masterNotice(e relay.MasterChanged) packet.Frame {
	if e.Master == nil {
		return notice("master", object{"id": nil})
	}
	return notice("master", describe(e.Master))
}

func leftNotice(e relay.Left) packet.Frame { return notice("left", object{"reason": e.Reason.Code}) }

func aliveNotice() packet.Frame { return notice("alive", object{}) }

func errorNotice(why reason.Reason) packet.Frame {
	return notice("error", object{"reason": why.Code, "text": shortText(why)})
}

func errFrame(why reason.Reason) packet.Frame {
	return packet.Frame{Err: string(why.Code) + ": " + shortText(why)}
}

func shortText(why reason.Reason) string {
	return channel.Truncate(channel.UTF8(why.Error()), maxReasonBytes)
}
