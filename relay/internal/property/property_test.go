package property

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestParseKeepsValuesAsWritten(t *testing.T) {
	m, refusal := Parse([]byte(`{ "big": 18446744073709551617, "__proto__": {"a": [1.50, "<b> [{"]}, "q\"\\": null }`))
	want := `{"__proto__":{"a":[1.50,"<b> [{"]},"big":18446744073709551617,"q\"\\":null}`
	if got := string(m.AppendJSON(nil)); got != want || !refusal.IsZero() {
		t.Errorf("got %s (%v), want %s", got, refusal, want)
	}
}

func TestParseNamesTheFault(t *testing.T) {
	nested := func(depth int) string { return `{"a":` + strings.Repeat("[", depth) + strings.Repeat("]", depth) + `}` }
	if _, refusal := Parse([]byte(nested(maxDepth))); !refusal.IsZero() {
		t.Errorf("the deepest value is refused: %v", refusal)
	}
	for text, want := range map[string]string{
		nested(maxDepth + 1):                     "nested more than 32",
		`[1]`:                                    "must be a JSON object",
		`{"a":}`:                                 "not valid JSON",
		"{\"a\":\"\xff\"}":                       "not UTF-8",
		`{"":1}`:                                 "key is empty",
		`{"a\u001b":1}`:                          "control character",
		`{"` + strings.Repeat("k", 256) + `":1}`: "256 bytes",
	} {
		if _, refusal := Parse([]byte(text)); refusal.Code != reason.InvalidRequest || !strings.Contains(refusal.Text, want) {
			t.Errorf("%.30q: got %q, want %q", text, refusal.Text, want)
		}
	}
}

func TestEqualComparesJSONAndNotItsSpelling(t *testing.T) {
	for _, c := range []struct {
		a, b  string
		equal bool
	}{
		{`1`, `1.0`, true},
		{`100`, `1e2`, true},
		{`0.05`, `5E-2`, true},
		{`-0`, `0`, true},
		{`"<é"`, `"\u003c\u00e9"`, true},
		{`{"a":1,"b":[2.0]}`, `{"b":[2],"a":1}`, true},
		{`1`, `-1.0`, false},
		{`10`, `1.0`, false},
		{`1`, `"1"`, false},
		{`9007199254740993`, `9007199254740992.0`, false},
		{`[1,2]`, `[2,1]`, false},
		{`{"a":null}`, `{}`, false},
		{`null`, `[]`, false},
		{`true`, `{}`, false},
		{`1e99999999999`, `2e99999999999`, false},
	} {
		for _, pair := range [][2]string{{c.a, c.b}, {c.b, c.a}} {
			matches := NewFilter(Map{"k": pair[0]}).Matches(Map{}.With(Map{"k": pair[1]}))
			if got := Equal(pair[0], pair[1]); got != c.equal || matches != c.equal {
				t.Errorf("%s and %s: Equal is %v, and the filter says %v", pair[0], pair[1], got, matches)
			}
		}
	}
}

func TestLimitsRefuseOnlyGrowth(t *testing.T) {
	var store Store
	store.Write(Map{"a": "11", "b": "22"})
	for _, c := range []struct {
		limits  Limits
		changes Map
		want    reason.Code
	}{
		{Limits{Keys: 2}, Map{"c": "1"}, reason.PropertiesFull},
		{Limits{Keys: 2}, Map{"c": "1", "a": Null}, ""},
		{Limits{Keys: 1}, Map{"x": Null, "y": Null, "z": Null}, reason.PropertiesFull},
		{Limits{ChannelBytes: 6}, Map{"a": "111"}, reason.PropertiesFull},
		{Limits{ChannelBytes: 7}, Map{"a": "111"}, ""},
		{Limits{ChannelBytes: 2}, Map{"a": "1"}, ""},
		{Limits{ListedBytes: 3}, Map{"a": "111"}, reason.PropertiesFull},
		{Limits{ListedBytes: 3}, Map{"b": "222"}, ""},
		{Limits{NoGrowth: true}, Map{"b": strings.Repeat("2", 893)}, reason.MemoryPressure},
		{Limits{NoGrowth: true}, Map{"b": strings.Repeat("2", 892)}, ""},
	} {
		if got := c.limits.CheckChannel(&store, c.changes, []string{"a"}); got.Code != c.want {
			t.Errorf("%+v with %v: got %q, want %q", c.limits, c.changes, got.Code, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`{"a":1.0e1,"b":{"c":["\u00e9",null]},"d":null}`)
	f.Fuzz(func(t *testing.T, text string) {
		m, refusal := Parse([]byte(text))
		if !refusal.IsZero() {
			return
		}
		encoded := m.AppendJSON(nil)
		if again, _ := Parse(encoded); !json.Valid(encoded) || !maps.Equal(m, again) {
			t.Fatalf("%q comes back as %q", text, encoded)
		}
		for _, value := range m {
			respelled, _ := json.Marshal(decode(value))
			if !Equal(value, string(respelled)) {
				t.Fatalf("%s differs from %s", value, respelled)
			}
		}
		var store Store
		store.Write(store.Write(m))
		if store.Memory() != 0 {
			t.Fatalf("undoing %q leaves %d bytes", text, store.Memory())
		}
	})
}

func TestASmallValueIsComparedWithALargeOneWithoutDecoding(t *testing.T) {
	stored := Map{"a": "[" + strings.Repeat("1,", 1000) + "1]"}
	for _, small := range []string{"[]", "[1,1]", "1", Null} {
		expected := Map{"a": small}
		filter := NewFilter(expected)
		allocations := testing.AllocsPerRun(10, func() {
			if stored.Mismatch(expected) != "a" || filter.Matches(stored) {
				t.Fatalf("%s equals the large value", small)
			}
		})
		if allocations > 0 {
			t.Errorf("comparing with %s takes %v allocations", small, allocations)
		}
	}
}
