package channel

import "github.com/bobbin-relay/bobbin/relay/internal/property"

// stores are the properties of a channel and of its members.
type stores struct {
	channel property.Store
	members map[uint16]*property.Store // by id; most members have none
	memory  int
}

// An Edit is a write that has happened. In both maps, null stands for an absent key.
type Edit struct {
	// By is the writer's id, or zero for a backend or the relay.
	By               uint16       `cbor:",omitempty"`
	Values, Previous property.Map `cbor:",omitempty"`
}

// PropertyMemory estimates what all properties take.
func (s *State) PropertyMemory() int { return s.stores.memory }

// ListedProperties returns a copy of those that channel lists show.
func (s *State) ListedProperties() property.Map {
	var listed property.Map
	for _, key := range s.Options().Listed {
		if value, ok := s.stores.channel.Values()[key]; ok {
			listed = listed.With(property.Map{key: value})
		}
	}
	return listed
}

// PropertiesOf returns a copy of a member's properties.
func (s *State) PropertiesOf(id uint16) property.Map { return s.storeOf(id).Copy() }

// storeOf returns a member's store, or an empty one that is not kept.
func (s *State) storeOf(id uint16) *property.Store {
	if store := s.stores.members[id]; store != nil {
		return store
	}
	return new(property.Store)
}

func (s *State) writeChannel(changes property.Map) (previous property.Map) {
	return s.write(&s.stores.channel, changes)
}

func (s *State) writeMember(id uint16, changes property.Map) (previous property.Map) {
	store := s.storeOf(id)
	previous = s.write(store, changes)
	switch {
	case len(store.Values()) == 0:
		delete(s.stores.members, id)
	case s.stores.members == nil:
		s.stores.members = map[uint16]*property.Store{id: store}
	default:
		s.stores.members[id] = store
	}
	return previous
}

func (s *State) write(store *property.Store, changes property.Map) (previous property.Map) {
	if len(changes) == 0 {
		return nil
	}
	s.stores.memory -= store.Memory()
	previous = store.Write(changes)
	s.stores.memory += store.Memory()
	return previous
}

// replaceProperties gives a member, or with nil the channel, other properties, and tells of the differences.
func (s *State) replaceProperties(m *Member, values property.Map, emit func(Change)) {
	edit := new(Edit)
	if m == nil {
		edit.Values = property.Diff(s.stores.channel.Values(), values)
		edit.Previous = s.writeChannel(edit.Values)
	} else {
		edit.Values = property.Diff(s.storeOf(m.ID).Values(), values)
		edit.Previous = s.writeMember(m.ID, edit.Values)
	}
	if len(edit.Values) > 0 {
		emit(Change{Kind: PropertiesChanged, Member: m, Edit: edit})
	}
}

// seat puts a member with its properties at a place in the roster.
func (s *State) seat(place int, m *Member, properties property.Map) Change {
	s.insert(place, m)
	s.writeMember(m.ID, properties)
	change := Change{Kind: Joined, Member: m}
	if values := s.PropertiesOf(m.ID); values != nil {
		change.Edit = &Edit{Values: values}
	}
	return change
}

// unseat takes a member and its properties out of the roster.
func (s *State) unseat(m *Member) (change Change, properties property.Map) {
	change = Change{Kind: Left, Member: m, Place: s.remove(m)}
	store := s.stores.members[m.ID]
	if store == nil {
		return change, nil
	}
	delete(s.stores.members, m.ID)
	s.stores.memory -= store.Memory()
	change.Edit = &Edit{Previous: store.Values()}
	return change, store.Values()
}
