package frame

import "encoding/binary"

// The types that control a connection. They are never relayed.
const (
	Heartbeat  = "_Heartbeat"
	Listen     = "_Listen"
	Unlisten   = "_Unlisten"
	Disconnect = "_Disconnect"
)

// The types by which clients watch the bus.
const (
	Event      = "Messenger:Event"
	GetClients = "Messenger:GetClients"
	Clients    = "Messenger:Clients"
)

// The types that the relay adds.
const (
	// Token holds a token, as a string or bare.
	Token = "Relay:Token"
	// Error holds two strings: a reason's code and its text.
	Error = "Relay:Error"
)

// An EventKind is the first string of an [Event].
type EventKind string

// The kinds of event.
const (
	Connected    EventKind = "Connect"
	Listened     EventKind = "Listen"
	Unlistened   EventKind = "Unlisten"
	Disconnected EventKind = "Disconnect"
	TimedOut     EventKind = "Timeout"
	Failed       EventKind = "Error"
)

// AppendEvent appends an [Event] frame.
func AppendEvent(dst []byte, kind EventKind, name, descriptor string) []byte {
	return Append(dst, Event, Strings(string(kind), name, descriptor))
}

// AppendClients appends a [Clients] frame.
func AppendClients(dst []byte, names []string) []byte {
	count := binary.BigEndian.AppendUint32(nil, uint32(len(names)))
	return Append(dst, Clients, append(count, Strings(names...)...))
}
