package channel

import "github.com/bobbin-relay/bobbin/relay/internal/property"

// A View is a copy of what members know of a channel, beside its roster.
type View struct {
	Admission
	Properties property.Map
	// Members has the properties of the members that have any, by id.
	Members map[uint16]property.Map
}

// View returns the channel as it is now.
func (s *State) View() View {
	v := View{Admission: s.Admission(), Properties: s.stores.channel.Copy()}
	for id, store := range s.stores.members {
		v.setMember(id, store.Copy())
	}
	return v
}

// Undo takes the view back to before the latest change that it includes.
func (v *View) Undo(c *Change) {
	switch {
	case c.Admission != nil:
		v.Admission = c.Admission.Previous
	case c.Edit == nil:
	case c.Member == nil:
		v.Properties = v.Properties.With(c.Edit.Previous)
	case c.Kind == Joined:
		v.setMember(c.Member.ID, nil)
	default:
		v.setMember(c.Member.ID, v.Members[c.Member.ID].With(c.Edit.Previous))
	}
}

func (v *View) setMember(id uint16, properties property.Map) {
	switch {
	case len(properties) == 0:
		delete(v.Members, id)
	case v.Members == nil:
		v.Members = map[uint16]property.Map{id: properties}
	default:
		v.Members[id] = properties
	}
}
