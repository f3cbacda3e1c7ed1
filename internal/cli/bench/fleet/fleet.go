// Package fleet runs the servers under test as processes on loopback, and measures what they use.
package fleet

import (
	"crypto/tls"
	"os"
	"time"

	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// startTimeout bounds the wait for a server to be ready.
const startTimeout = time.Minute

// A Setup says what servers to run.
type Setup struct {
	Nodes int
	// TLS has the servers offer wss. NATS then offers it in place of TCP.
	TLS bool
	// PublicAddresses lets Bobbin's resumable players gather.
	PublicAddresses bool
	// Flags override those that the fleet gives Bobbin.
	Flags []string
}

// A Fleet is one server or a cluster.
type Fleet struct {
	// Addrs are where clients connect.
	Addrs []relayaddr.Addr
	// TLS trusts the servers' certificate, if they have one.
	TLS *tls.Config
	// Relays is empty unless the servers are Bobbin's.
	Relays []*nodeproc.Process

	folder     string
	command    []string
	flags      []string
	public     bool
	secretFile string
	stopped    map[*nodeproc.Process]bool
	pids       []int
	kills      []func()
}

func newFleet(command []string) (*Fleet, error) {
	folder, err := os.MkdirTemp("", "bobbin-bench-")
	return &Fleet{folder: folder, command: command, stopped: map[*nodeproc.Process]bool{}}, err
}

func (f *Fleet) trackProcess(pid int, kill func()) {
	f.pids, f.kills = append(f.pids, pid), append(f.kills, kill)
}

// Close ends the servers.
func (f *Fleet) Close() {
	for _, kill := range f.kills {
		kill()
	}
	os.RemoveAll(f.folder)
}

// Usage is what processes use.
type Usage struct {
	// CPU is user and system time since their start.
	CPU           time.Duration
	ResidentBytes int64
}

// Usage returns the sum over all servers, which must still run.
func (f *Fleet) Usage() (total Usage, err error) {
	for _, pid := range f.pids {
		usage, err := UsageOf(pid)
		if err != nil {
			return Usage{}, err
		}
		total.CPU += usage.CPU
		total.ResidentBytes += usage.ResidentBytes
	}
	return total, nil
}
