package peerids

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bobbin-relay/bobbin/cluster"
)

func newPool(self cluster.NodeID) *Pool { return NewPool(self, rand.New(rand.NewPCG(uint64(self), 1))) }

func take(p *Pool) (uint16, bool) {
	if p.Short() {
		p.Balance()
	}
	return p.Take()
}

func exchange(pools ...*Pool) {
	for _, from := range pools {
		for _, to := range pools {
			if from != to {
				to.Heard(from.self, from.Held())
			}
		}
	}
}

func shared(a, b *Pool) (count int) {
	ours, theirs := a.Held(), b.Held()
	for i := range blocks {
		if ours.Has(i) && theirs.Has(i) {
			count++
		}
	}
	return count
}

func TestOneNodeHandsOutEveryUsableIDOnce(t *testing.T) {
	p := newPool(1)
	var ids []uint16
	for id, ok := take(p); ok; id, ok = take(p) {
		ids = append(ids, id)
	}
	if slices.IsSorted(ids[:8]) {
		t.Errorf("the ids are predictable: %v", ids[:8])
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	if len(ids) != math.MaxUint16-1 || ids[0] != 1 || ids[len(ids)-1] != math.MaxUint16-1 {
		t.Fatalf("got %d ids, from %d to %d", len(ids), ids[0], ids[len(ids)-1])
	}
	for _, id := range ids {
		p.Put(id)
	}
	p.Balance()
	if held := p.Held(); held.Len() > 20 {
		t.Errorf("an idle node keeps %d blocks", held.Len())
	}
}

func TestAnIDIsUsedAgainLate(t *testing.T) {
	p := newPool(1)
	first, _ := take(p)
	p.Put(first)
	for i := range 1900 {
		id, _ := take(p)
		p.Put(id)
		if id == first {
			t.Fatalf("the id came back after %d others", i)
		}
	}
}

func TestNodesThatChooseAtOnceChooseApart(t *testing.T) {
	pools := []*Pool{newPool(1), newPool(2), newPool(3)}
	exchange(pools...)
	for _, p := range pools {
		p.Balance()
	}
	if n := shared(pools[0], pools[1]) + shared(pools[1], pools[2]) + shared(pools[0], pools[2]); n > 0 {
		t.Errorf("%d blocks are shared", n)
	}
}

func TestASharedBlockIsYieldedOnceItsPeersHaveLeft(t *testing.T) {
	a, b := newPool(1), newPool(2)
	a.open(9)
	b.open(9)
	idA, _ := a.Take()
	idB, _ := b.Take()
	exchange(a, b)
	a.Balance()
	b.Balance()
	if holders := a.Holders()[9]; shared(a, b) != 1 || !slices.Equal(holders, []cluster.NodeID{2}) {
		t.Fatalf("while both have a peer in it, %d blocks are shared, and the other holders are %v", shared(a, b), holders)
	}
	a.Put(idA)
	b.Put(idB)
	if shared(a, b) != 0 {
		t.Error("the block is still shared")
	}
}

func TestALostNodesBlocksRestUntilNothingElseIsLeft(t *testing.T) {
	var theirs cluster.ShardSet
	for i := range blocks - 2 {
		theirs.Add(i)
	}
	p := newPool(1)
	p.Heard(2, theirs)
	p.Lost(2)
	p.Balance()
	if held := p.Held(); held.Len() != 2 || !held.Has(blocks-1) {
		t.Fatalf("the node holds %d blocks", held.Len())
	}
	for range 600 {
		if _, ok := take(p); !ok {
			t.Fatal("a client is refused while blocks rest")
		}
	}
	for range restTicks {
		p.Tick()
	}
	p.Balance()
	if len(p.free) < 8*blockSize {
		t.Errorf("after the rest there are %d ids to spare", len(p.free))
	}
}
