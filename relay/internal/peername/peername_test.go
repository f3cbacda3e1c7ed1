package peername

import (
	"testing"
	"unicode/utf8"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	england  = "\U0001f3f4\U000e0067\U000e0062\U000e0065\U000e006e\U000e0067\U000e007f"
	scotland = "\U0001f3f4\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"
)

func TestNamesThatLookAlikeHaveOneKey(t *testing.T) {
	for _, name := range []string{
		"Ann Lee ", " Ann Lee", "Ann  Lee", "Ann\u00a0Lee", "Ann Lee\u200b", "A\u200dnn Lee", "Ann Lee\ufe0f", "An\u00adn Lee",
		"Ann Lee\u3164", "Ann Lee\u2800", "\u0410nn L\u0435e", "\u0391\u039d\u039d LEE", "Ann Lee\xa0", "Ann Lee\U000e0041",
	} {
		if Key(name) != Key("Ann Lee") {
			t.Errorf("%+q has the key %+q", name, Key(name))
		}
	}
}

func TestNamesThatLookDifferentKeepWorking(t *testing.T) {
	seen := map[string]string{}
	for _, name := range []string{
		"Ann", "Anne", "An n", "Änn", "Анна", "Инна", "Άννα", "安", "안", "آن", "אן\u200f", "می\u200cخواهم", "क्\u200dष", "Ren\xe9",
		"👨", "👩", "👨👩", "👨\u200d👩", "👍🏽", "👍", "❤\ufe0f", "🏳\ufe0f\u200d🌈", "🇸🇪", england, scotland, "1\ufe0f\u20e3", "1", "l",
	} {
		if refusal := Check(name); !refusal.IsZero() {
			t.Errorf("%+q is refused: %v", name, refusal)
		}
		if other, taken := seen[Key(name)]; taken {
			t.Errorf("%+q has the key of %+q", name, other)
		}
		seen[Key(name)] = name
	}
}

func TestNamesThatLookLikeNothingOrReorderTextAreRefused(t *testing.T) {
	for _, name := range []string{" ", "\u200b", "\u3164", "\u2800\u2800", "\u200d\ufe0f", "\u115f ", "\u0301", "\xa0", "\u202ennA"} {
		if code := Check(name).Code; code != reason.InvalidName {
			t.Errorf("%+q gets %q", name, code)
		}
	}
}

// An older node in the same channel compares names by their fold.
func TestAnOrdinaryNameHasItsFoldAsItsKey(t *testing.T) {
	for _, name := range []string{"Tom 10", "RENÉ", "Анна Петрова", "安"} {
		if Key(name) != channel.Fold(name) {
			t.Errorf("%+q has the key %+q", name, Key(name))
		}
	}
}

func TestTheLookAlikesLineUp(t *testing.T) {
	if utf8.RuneCountInString(lookAlikes) != len(latin) || len(lookAlikes) != 2*len(latin) {
		t.Errorf("%d bytes of look-alikes stand for %d letters", len(lookAlikes), len(latin))
	}
}
