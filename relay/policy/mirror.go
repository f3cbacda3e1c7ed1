package policy

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// A mirror is a reflector's store: the resources exactly as they were at one
// resource version. Those versions rise with every write to a kind, deletions
// included, and so serve as revisions on all nodes.
type mirror struct {
	changed chan struct{}

	mu        sync.Mutex
	resources map[string]*v1alpha1.RelayChannel // by name
	revision  uint64
}

func newMirror() *mirror {
	return &mirror{changed: make(chan struct{}, 1), resources: map[string]*v1alpha1.RelayChannel{}}
}

func (m *mirror) Add(object any) error { return m.Update(object) }

func (m *mirror) Update(object any) error {
	r := object.(*v1alpha1.RelayChannel)
	return m.change(r.ResourceVersion, func() bool {
		old := m.resources[r.Name]
		m.resources[r.Name] = trimmed(r)
		return old == nil || old.UID != r.UID || old.Generation != r.Generation
	})
}

func (m *mirror) Delete(object any) error {
	r := object.(*v1alpha1.RelayChannel)
	return m.change(r.ResourceVersion, func() bool {
		delete(m.resources, r.Name)
		return true
	})
}

func (m *mirror) Replace(objects []any, version string) error {
	return m.change(version, func() bool {
		clear(m.resources)
		for _, object := range objects {
			r := object.(*v1alpha1.RelayChannel)
			m.resources[r.Name] = trimmed(r)
		}
		return true
	})
}

func (m *mirror) Resync() error { return nil }

// change applies an edit, which reports whether it touched any rule.
func (m *mirror) change(version string, edit func() bool) error {
	revision, err := strconv.ParseUint(version, 10, 64)
	if err != nil {
		return fmt.Errorf("the API server's resource versions must be numbers: %w", err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.revision = revision
	if edit() {
		select {
		case m.changed <- struct{}{}:
		default:
		}
	}
	return nil
}

func (m *mirror) catalog() *channel.Catalog {
	m.mu.Lock()
	revision, resources := m.revision, slices.Collect(maps.Values(m.resources))
	m.mu.Unlock()
	return newCatalog(revision, resources)
}

// trimmed returns a copy without the annotations, managed fields and status, which are most of a resource's bytes.
func trimmed(r *v1alpha1.RelayChannel) *v1alpha1.RelayChannel {
	return &v1alpha1.RelayChannel{
		ObjectMeta: metav1.ObjectMeta{Name: r.Name, UID: r.UID, Generation: r.Generation, CreationTimestamp: r.CreationTimestamp},
		Spec:       r.Spec,
	}
}
