package telehash

import (
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/internal/jsontext"
	"github.com/bobbin-relay/bobbin/relay/internal/notice"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/telehash/internal/packet"
)

// noticeKey marks a "_" as the relay's own. Members cannot send it.
const noticeKey = "relay"

// maxReasonBytes fits a datagram even if JSON needs six bytes for each.
const maxReasonBytes = 200

func noticeFrame(kind string, fields notice.Object) packet.Frame {
	fields[noticeKey] = kind
	return packet.Frame{App: jsontext.Of(fields)}
}

func rosterNotice(r notice.Roster) packet.Frame { return noticeFrame(r.Telehash()) }

// memberNotices spread a roster over as few datagrams as it takes.
func memberNotices(peers []*notice.Peer) []packet.Frame {
	const maxPageBytes = maxContentBytes - len(`{"members":[],"relay":"members"}`)
	var notices []packet.Frame
	for len(peers) > 0 {
		count, size := 0, 0
		for _, peer := range peers {
			size += len(jsontext.Of(peer)) + 1
			if size > maxPageBytes && count > 0 {
				break
			}
			count++
		}
		notices = append(notices, noticeFrame("members", notice.Object{"members": peers[:count]}))
		peers = peers[count:]
	}
	return notices
}

func aliveNotice() packet.Frame { return noticeFrame("alive", notice.Object{}) }

func errorNotice(why reason.Reason) packet.Frame {
	return noticeFrame("error", notice.Object{"reason": why.Code, "text": shortText(why)})
}

func errFrame(why reason.Reason) packet.Frame {
	return packet.Frame{Err: string(why.Code) + ": " + shortText(why)}
}

func shortText(why reason.Reason) string {
	return channel.Truncate(channel.UTF8(why.Error()), maxReasonBytes)
}
