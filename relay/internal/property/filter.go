package property

// A Filter tests many maps for the same values, which it decodes only once.
type Filter []condition

type condition struct {
	key, text   string
	oneSpelling bool
	shape       shape
	value       any
}

// NewFilter returns the filter for maps that have all the wanted values. Null wants a key absent.
func NewFilter(wanted Map) Filter {
	var filter Filter
	for key, text := range wanted {
		filter = append(filter, condition{key: key, text: text, oneSpelling: hasOneSpelling(text), shape: shapeOf(text), value: decode(text)})
	}
	return filter
}

// Matches compares as [Equal] does.
func (f Filter) Matches(m Map) bool {
	for _, c := range f {
		text := m.Get(c.key)
		if text == c.text {
			continue
		}
		if text == Null || c.oneSpelling && hasOneSpelling(text) || shapeOf(text) != c.shape || !equalValues(decode(text), c.value) {
			return false
		}
	}
	return true
}
