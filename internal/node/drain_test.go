package node

import "testing"

func TestADrainClosesAnyNumberOfClientsInBoundedSteps(t *testing.T) {
	for _, peers := range []int{1, 2000, 2001, 2199, 3999, 100_001} {
		if perStep := closedPerStep(peers); perStep*closeSteps < peers {
			t.Errorf("%d steps of %d do not close %d clients", closeSteps, perStep, peers)
		}
	}
}
