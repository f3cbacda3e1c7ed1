package notice

import "github.com/bobbin-relay/bobbin/relay/reason"

// Sockety is the payload of a Sockety notice. Empty fields are left out.
type Sockety struct {
	ID      string      `json:"id,omitzero"`
	Action  string      `json:"action,omitzero"`
	Channel string      `json:"channel,omitzero"`
	Peer    *Peer       `json:"peer,omitzero"`
	Peers   []*Peer     `json:"peers,omitzero"`
	Master  *Peer       `json:"master,omitzero"`
	Code    reason.Code `json:"code,omitzero"`
	Reason  string      `json:"reason,omitzero"`
}

// Because returns the notice with a reason.
func (n Sockety) Because(why reason.Reason) Sockety {
	n.Code, n.Reason = why.Code, why.Text
	return n
}

// Sockety spells a roster change.
func (r Roster) Sockety() (action string, payload Sockety) {
	payload = Sockety{Channel: r.Channel, Peer: r.Peer, Peers: r.Peers, Master: r.Master}
	return "relay." + string(r.Kind), payload.Because(r.Reason)
}
