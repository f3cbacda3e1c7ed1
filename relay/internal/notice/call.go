package notice

import (
	"encoding/json"

	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// MaxRequestBytes fits a full store of properties, or the largest ticket and
	// some hundreds of seats. It bounds what decoding allocates.
	MaxRequestBytes = 128 << 10
	// maxID is the largest number that JavaScript holds exactly.
	maxID = 1 << 53
)

// An Envelope has the fields that say where a request is to go.
type Envelope struct {
	Request string          `json:"request"`
	ID      json.RawMessage `json:"id"`
	Channel json.RawMessage `json:"channel"`
}

// A Call is one channel request of a client; see docs/reference/protocols/channels.md.
type Call struct {
	Peer *relay.Peer
	// Envelope has the request's name without a protocol's prefix, and what [ReadEnvelope] found.
	Envelope
	// Text is the whole JSON object.
	Text []byte
	// FindChannel turns the channel field into an id, or zero if the peer is in no such channel.
	FindChannel func(field json.RawMessage) relay.ChannelID
}

// ReadEnvelope reads as much of a request as is needed to answer it.
func ReadEnvelope(text []byte) (Envelope, reason.Reason) {
	var envelope Envelope
	if err := json.Unmarshal(text, &envelope); err != nil {
		return envelope, invalid(err)
	}
	return envelope, reason.Reason{}
}

func (e Envelope) readID() (id uint64, refusal reason.Reason) {
	if err := json.Unmarshal(e.ID, &id); err != nil || id == 0 || id > maxID {
		return 0, reason.InvalidRequest.Because("the request needs an id, a whole number from 1 to 2^53")
	}
	return id, reason.Reason{}
}

func invalid(err error) reason.Reason {
	return reason.InvalidRequest.Because("the request is not valid: %v", Explain(err))
}

// An action carries out a request whose fields have all been read and found valid.
type action func(p *relay.Peer, in relay.ChannelID, id uint64)

// readerOf returns the function that reads a request's own fields, or nil. A
// request that changes a channel counts among a resumable client's messages.
func readerOf(request string) (read func(*fields) action, changes bool) {
	switch request {
	case "join":
		return readJoin, false
	case "create":
		return readCreate, false
	case "match":
		return readMatch, false
	case "list":
		return readList, false
	case "time":
		return readTime, false
	case "get":
		return readGet, false
	case "set":
		return writeReader((*relay.Peer).SetProperties), true
	case "set-mine":
		return writeReader((*relay.Peer).SetOwnProperties), true
	case "lock", "unlock":
		return lockReader(request == "lock"), true
	case "make-master":
		return readMakeMaster, true
	}
	return nil, false
}

// IsChannelRequest reports whether [Call.Run] knows a request of this name.
func IsChannelRequest(request string) bool {
	read, _ := readerOf(request)
	return read != nil
}

// Run passes the request to the hub, or refuses it. Either way the session is
// notified of one answer, which [UpdateOf] spells. Call it only when [relay.Peer.Ready].
func (c Call) Run() {
	p := c.Peer
	p.Charge(len(c.Text))
	read, changes := readerOf(c.Request)
	if read != nil {
		p.HearState()
	}
	var in relay.ChannelID
	if c.Channel != nil {
		in = c.FindChannel(c.Channel)
	}
	id, run, refusal := c.parse(read)
	switch {
	case refusal.IsZero():
		run(p, in, id)
	case changes && in != 0:
		p.RefuseChange(in, id, refusal)
	default:
		p.Refuse(id, refusal)
	}
}

func (c Call) parse(read func(*fields) action) (id uint64, run action, refusal reason.Reason) {
	id, refusal = c.readID()
	switch {
	case !refusal.IsZero():
		return 0, nil, refusal
	case read == nil:
		return id, nil, reason.InvalidRequest.Because("there is no request %.40q", c.Request)
	case len(c.Text) > MaxRequestBytes:
		return id, nil, TooLarge(c.Text)
	}
	f := newFields(c.Text)
	f.skip("request", "id")
	run = read(f)
	return id, run, f.finish()
}

// TooLarge is the refusal of a request that has more than [MaxRequestBytes].
func TooLarge(text []byte) reason.Reason {
	return reason.InvalidRequest.Because("the request has %d bytes; the limit is %d", len(text), MaxRequestBytes)
}

func readJoin(f *fields) action {
	asked := readOptions(f, channel.MasterCreator, false)
	f.require("name", &asked.Name)
	f.read("existing", &asked.Existing)
	f.read("pool", &asked.Pool)
	return enter((*relay.Peer).Enter, asked)
}

func readCreate(f *fields) action {
	asked := readOptions(f, channel.MasterOldest, true)
	f.read("prefix", &asked.Name)
	return enter((*relay.Peer).Create, asked)
}

func readMatch(f *fields) action {
	asked := readOptions(f, channel.MasterOldest, false)
	f.require("pool", &asked.Name)
	return enter((*relay.Peer).Match, asked)
}

func enter(method func(*relay.Peer, relay.EnterRequest), asked relay.EnterRequest) action {
	return func(p *relay.Peer, _ relay.ChannelID, id uint64) {
		asked.ID = id
		method(p, asked)
	}
}

func readOptions(f *fields, master channel.MasterRule, hidden bool) relay.EnterRequest {
	asked := relay.EnterRequest{Hidden: hidden, Mine: f.properties("mine"), Properties: f.properties("properties")}
	f.read("hidden", &asked.Hidden)
	f.read("autoClose", &asked.AutoClose)

	options := channel.Options{Master: master}
	var maxPeers uint16
	f.read("maxPeers", &maxPeers)
	options.MaxPeers = int(maxPeers)
	f.read("listed", &options.Listed)
	readChoice(f, "master", channel.ParseMasterRule, &options.Master)
	readChoice(f, "writers", channel.ParseWriterRule, &options.Writers)
	if !options.IsDefault() {
		asked.Options = &options
	}
	return asked
}

func readList(f *fields) action {
	asked := relay.SearchRequest{Where: f.properties("where")}
	f.read("prefix", &asked.Prefix)
	f.read("after", &asked.After)
	f.read("limit", &asked.Limit)
	return func(p *relay.Peer, _ relay.ChannelID, id uint64) { p.Search(id, asked) }
}

func readTime(*fields) action {
	return func(p *relay.Peer, _ relay.ChannelID, id uint64) { p.TellTime(id) }
}

func readGet(f *fields) action {
	f.skip("channel")
	return (*relay.Peer).ReadState
}

func writeReader(method func(*relay.Peer, relay.ChannelID, uint64, relay.PropertyWrite)) func(*fields) action {
	return func(f *fields) action {
		f.skip("channel")
		f.need("changes")
		write := relay.PropertyWrite{Changes: f.properties("changes"), Expect: f.properties("expect")}
		return func(p *relay.Peer, in relay.ChannelID, id uint64) { method(p, in, id, write) }
	}
}

func lockReader(locked bool) func(*fields) action {
	return func(f *fields) action {
		f.skip("channel")
		return func(p *relay.Peer, in relay.ChannelID, id uint64) { p.SetLocked(in, id, locked) }
	}
}

func readMakeMaster(f *fields) action {
	var peer uint16
	f.skip("channel")
	f.require("peer", &peer)
	return func(p *relay.Peer, in relay.ChannelID, id uint64) { p.MakeMaster(in, id, peer) }
}
