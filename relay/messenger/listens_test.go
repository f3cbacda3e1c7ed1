package messenger

import (
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

func TestListens(t *testing.T) {
	for _, c := range []struct {
		add, remove []string
		messageType string
		want        bool
	}{
		{nil, nil, "", false},
		{[]string{"*"}, nil, "", true},
		{[]string{"T:*"}, nil, "T:", true},
		{[]string{"T:*"}, nil, "t:x", false},
		{[]string{"T:x"}, nil, "T:xy", false},
		{[]string{"A*B"}, nil, "AxB", false},
		{[]string{"A*B"}, nil, "A*B", true},
		{[]string{"T:x", "T:x"}, []string{"T:x"}, "T:x", false},
		{[]string{"T:x", "T:*"}, []string{"T:*"}, "T:x", true},
		{[]string{"T:x", "T:*"}, []string{"T:*"}, "T:y", false},
		{[]string{"T:*"}, []string{"T:xy"}, "T:xy", true},
		{[]string{"T:*"}, []string{"T:x", "T:"}, "T:x", true}, // the original server forgets the wildcard here
	} {
		var l listens
		for _, pattern := range c.add {
			l.add(pattern)
		}
		for _, pattern := range c.remove {
			l.remove(pattern)
		}
		if got := l.match(c.messageType); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestListensAgreeWithAPlainSet(t *testing.T) {
	word := rapid.StringMatching(`[ab*]{0,4}`)
	rapid.Check(t, func(t *rapid.T) {
		var l listens
		model := map[string]bool{}
		t.Repeat(map[string]func(*rapid.T){
			"add":    func(t *rapid.T) { p := word.Draw(t, "pattern"); l.add(p); model[p] = true },
			"remove": func(t *rapid.T) { p := word.Draw(t, "pattern"); l.remove(p); delete(model, p) },
			"": func(t *rapid.T) {
				messageType := word.Draw(t, "type")
				want := model[messageType] && !strings.HasSuffix(messageType, "*")
				for cut := range len(messageType) + 1 {
					want = want || model[messageType[:cut]+"*"]
				}
				if got := l.match(messageType); got != want {
					t.Fatalf("%q among %v: got %v", messageType, model, got)
				}
			},
		})
	})
}

func TestListensAreBounded(t *testing.T) {
	for padding, want := range map[int]int{0: maxListens, 60000: 2} {
		pattern := func(i int) string { return strings.Repeat("x", padding) + strconv.Itoa(i) }
		var l listens
		for i := range want {
			if why := l.checkLimits(pattern(i)); !why.IsZero() {
				t.Fatalf("listen %d: %v", i, why)
			}
			l.add(pattern(i))
		}
		if why := l.checkLimits(pattern(want)); why.Code != reason.TooManyListens {
			t.Errorf("past %d listens: got %q", want, why.Code)
		}
		if why := l.checkLimits(pattern(0)); !why.IsZero() {
			t.Errorf("a repeated listen: %v", why)
		}
		l.remove(pattern(0))
		if !l.checkLimits(pattern(want)).IsZero() {
			t.Error("an unlisten freed no space")
		}
	}
}
