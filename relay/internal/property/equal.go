package property

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Equal reports whether two values are the same JSON. Clients spell one value
// differently: they order keys, escape characters and write 1 or 1.0 as they like.
func Equal(a, b string) bool {
	if a == b {
		return true
	}
	if hasOneSpelling(a) && hasOneSpelling(b) {
		return false
	}
	// Without the shapes, a request of a few bytes would make every node decode a large array.
	return shapeOf(a) == shapeOf(b) && equalValues(decode(a), decode(b))
}

// hasOneSpelling spares the usual values a decoding.
func hasOneSpelling(value string) bool {
	switch value[0] {
	case '{', '[':
		return false
	case '"':
		return !strings.Contains(value, `\`)
	case 't', 'f', 'n':
		return true
	}
	return value != "-0" && !strings.ContainsAny(value, ".eE")
}

func decode(text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	_ = decoder.Decode(&value) // a Map holds only valid JSON
	return value
}

func equalValues(a, b any) bool {
	switch a := a.(type) {
	case map[string]any:
		b, ok := b.(map[string]any)
		return ok && maps.EqualFunc(a, b, equalValues)
	case []any:
		b, ok := b.([]any)
		return ok && slices.EqualFunc(a, b, equalValues)
	case json.Number:
		b, ok := b.(json.Number)
		return ok && normalize(string(a)) == normalize(string(b))
	}
	return a == b
}

// normalize writes a number as its significant digits and an exponent. A float would lose digits.
func normalize(number string) string {
	digits, power, _ := strings.Cut(strings.ToLower(number), "e")
	var exponent int64
	if power != "" {
		var err error
		exponent, err = strconv.ParseInt(power, 10, 32)
		if err != nil {
			return number // too large to mean anything, so it equals only itself
		}
	}
	sign := ""
	if digits[0] == '-' {
		sign, digits = "-", digits[1:]
	}
	whole, fraction, _ := strings.Cut(digits, ".")
	digits = strings.TrimLeft(whole+fraction, "0")
	significant := strings.TrimRight(digits, "0")
	if significant == "" {
		return "0"
	}
	exponent += int64(len(digits) - len(significant) - len(fraction))
	return sign + significant + "e" + strconv.FormatInt(exponent, 10)
}
