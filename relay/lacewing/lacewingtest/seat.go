package lacewingtest

import "fmt"

// A Seat is what a [Session] keeps for one channel.
type Seat struct {
	Position
	Name string
	// Channel is zero from a resume request until the seat's notice.
	Channel ID

	names map[ID]string
	// kept are the messages after the first Taken.
	kept []keptMessage
}

// A Position is a seat as a resume request lists it.
type Position struct {
	Seat  string `json:"seat"`
	Mark  string `json:"mark,omitempty"`
	Count int    `json:"count,omitempty"`
	Sent  int    `json:"sent,omitempty"`
	Taken int    `json:"taken,omitempty"`
}

type keptMessage struct {
	to   ID // zero for the channel
	text string
}

func (m keptMessage) in(channel ID) []byte {
	if m.to == 0 {
		return append(Bytes("20 00 %v", channel), m.text...)
	}
	return append(Bytes("30 00 %v %v", channel, m.to), m.text...)
}

// forget drops the messages that the relay has taken.
func (s *Seat) forget(taken int) error {
	if taken < s.Taken || taken > s.Taken+len(s.kept) {
		return fmt.Errorf("the relay has taken %d messages in %s; it had %d, and %d more were sent", taken, s.Name, s.Taken, len(s.kept))
	}
	s.kept = s.kept[taken-s.Taken:]
	s.Taken = taken
	return nil
}

// readRoster takes the end of a joined message, and returns the names, the master's with a star.
func (s *Seat) readRoster(members []byte) (names []string) {
	s.names = map[ID]string{}
	for len(members) > 0 {
		end := 4 + int(members[3])
		name := string(members[4:end])
		s.names[idAt(members, 0)] = name
		if members[2] == 1 {
			name += "*"
		}
		names = append(names, name)
		members = members[end:]
	}
	return names
}
