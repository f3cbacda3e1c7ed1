package meter

import (
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/relay"
)

type charges []int

func (c *charges) Charge(bytes int) { *c = append(*c, bytes) }

func TestAFrameIsChargedForWhatTheHubDoesNotRelay(t *testing.T) {
	var got charges
	m := New(&got)
	message := &relay.Message{Topic: "move", Extra: []byte{1}, Payload: make([]byte, 15)}
	for _, frameBytes := range []int{100, 5, 30} {
		m.Add(frameBytes)
		m.Relayed(message)
		m.Charge()
	}
	m.Dropped(20)
	if want := (charges{80, 10, 20}); !slices.Equal(got, want) {
		t.Errorf("the charges were %v, want %v", got, want)
	}
}

func TestABatchWaitsForAKibibyteThatIsNotHeld(t *testing.T) {
	var got charges
	m := New(&got)
	for _, step := range []struct{ added, held int }{{1000, 0}, {5000, 5000}, {24, 5000}, {0, 0}} {
		m.Add(step.added)
		m.ChargeBatch(step.held)
	}
	if want := (charges{1024, 5000}); !slices.Equal(got, want) {
		t.Errorf("the charges were %v, want %v", got, want)
	}
}
