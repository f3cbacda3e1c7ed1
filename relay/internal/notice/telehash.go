package notice

import "strings"

// Telehash spells a roster change. It lists no peers, because they may not fit one datagram.
func (r Roster) Telehash() (kind string, fields Object) {
	fields = Object{}
	if r.Peer != nil {
		fields["id"], fields["name"] = r.Peer.ID, r.Peer.Name
	}
	switch r.Kind {
	case Joined:
		fields["channel"] = r.Channel
		fields["peers"] = len(r.Peers)
		fields["master"] = nil
		if r.Master != nil {
			fields["master"] = r.Master.ID
		}
	case PeerJoined:
		fields["master"] = r.Master != nil
	case Left, PeerLeft:
		fields["reason"] = r.Reason.Code
	case Master:
		fields["id"] = nil
		if r.Master != nil {
			fields["id"], fields["name"] = r.Master.ID, r.Master.Name
		}
	}
	return strings.ReplaceAll(string(r.Kind), "-", "_"), fields
}
