package fleet

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/cluster"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// StartBobbin is [StartRelays] for plain nodes.
func StartBobbin(ctx context.Context, command []string, nodes int, flags ...string) (*Fleet, error) {
	return StartRelays(ctx, command, Setup{Nodes: nodes, Flags: flags})
}

// StartRelays runs Bobbin nodes that have shared out the shards. The command is the program, after any wrapper.
func StartRelays(ctx context.Context, command []string, setup Setup) (*Fleet, error) {
	f, err := newFleet(command)
	f.public = setup.PublicAddresses
	if err == nil && setup.TLS {
		var certFile, keyFile string
		certFile, keyFile, err = f.makeCertificate()
		f.flags = []string{"--tls-cert-file=" + certFile, "--tls-key-file=" + keyFile}
	}
	f.flags = append(f.flags, setup.Flags...)
	if err == nil && setup.Nodes > 1 {
		f.secretFile = filepath.Join(f.folder, "cluster-secret")
		err = os.WriteFile(f.secretFile, []byte(rand.Text()+rand.Text()), 0o600)
	}
	for err == nil && len(f.Relays) < setup.Nodes {
		err = f.AddRelay(ctx)
	}
	if err != nil {
		f.Close()
		return nil, fmt.Errorf("start bobbin: %w", err)
	}
	return f, nil
}

// AddRelay starts one more node, and waits until it has its shards.
func (f *Fleet) AddRelay(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	name := relayName(len(f.Relays))
	flags := append(nodeproc.LoopbackFlags(), "--node-name="+name)
	if f.secretFile != "" {
		var join []string
		for _, other := range f.running() {
			join = append(join, other.Addr("gossip"))
		}
		flags = nodeproc.ClusterFlags(name, f.secretFile, join...)
	}
	// All players share one address and send faster than a game would, so the limits are off.
	flags = append(flags, "--max-connections-per-ip=0", "--max-message-rate=0", "--max-byte-rate=0", "--max-channels-per-peer=0", "--drain-timeout=2s")
	if f.public {
		public, err := publicAddressFlags()
		if err != nil {
			return err
		}
		flags = append(flags, public...)
	}
	p, err := nodeproc.Start(ctx, f.command, append(flags, f.flags...)...)
	if err != nil {
		return err
	}
	f.trackProcess(p.PID(), p.Kill)
	f.Relays, f.Addrs = append(f.Relays, p), append(f.Addrs, relayaddr.Addr{HostPort: p.Addr("game")})
	if err := p.AwaitReady(ctx); err != nil {
		return err
	}
	return f.awaitShards(ctx)
}

// Stop signals a relay and waits for its end. Unless it is killed, it must exit without an error.
func (f *Fleet) Stop(ctx context.Context, relay int, signal os.Signal) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	p := f.Relays[relay]
	f.stopped[p] = true
	if err := p.Signal(signal); err != nil {
		return fmt.Errorf("signal %s: %w", relayName(relay), err)
	}
	if err := p.Wait(ctx); err != nil && (signal != os.Kill || ctx.Err() != nil) {
		return fmt.Errorf("stop %s: %w", relayName(relay), err)
	}
	return nil
}

func (f *Fleet) running() []*nodeproc.Process {
	return slices.DeleteFunc(slices.Clone(f.Relays), func(p *nodeproc.Process) bool { return f.stopped[p] })
}

// RunningAddrs returns the game addresses of the relays that have not been stopped.
func (f *Fleet) RunningAddrs() (addrs []string) {
	for _, p := range f.running() {
		addrs = append(addrs, p.Addr("game"))
	}
	return addrs
}

func relayName(index int) string { return "node-" + strconv.Itoa(index+1) }

func (f *Fleet) admin() *adminv1.Client {
	return &adminv1.Client{BaseURL: "http://" + f.running()[0].Addr("admin")}
}

// Peers returns the cluster's players, of whom there must be some.
func (f *Fleet) Peers(ctx context.Context) ([]adminv1.Peer, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	page, err := f.admin().Peers(ctx, nil)
	if err == nil && len(page.Items) == 0 {
		err = errors.New("the cluster lists no players")
	}
	return page.Items, err
}

func (f *Fleet) nodes(ctx context.Context) ([]adminv1.Node, error) {
	page, err := f.admin().Nodes(ctx)
	return page.Items, err
}

func (f *Fleet) awaitShards(ctx context.Context) error {
	for ; ; time.Sleep(50 * time.Millisecond) {
		nodes, err := f.nodes(ctx)
		if err != nil {
			return fmt.Errorf("wait for the nodes to share the shards: %w", err)
		}
		shards, owners := 0, 0
		for _, n := range nodes {
			shards += n.Shards
			if n.Shards > 0 {
				owners++
			}
		}
		if shards == cluster.Shards && owners == len(f.running()) {
			return nil
		}
	}
}

// OwnedBy returns a test for the channels that one relay owns now.
func (f *Fleet) OwnedBy(ctx context.Context, relay int) (func(channel string) bool, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	nodes, err := f.nodes(ctx)
	if err != nil {
		return nil, err
	}
	index := slices.IndexFunc(nodes, func(n adminv1.Node) bool { return n.Name == relayName(relay) })
	if index < 0 {
		return nil, fmt.Errorf("%s is not in the cluster", relayName(relay))
	}
	return func(name string) bool {
		return slices.Contains(nodes[index].OwnedShards, cluster.ShardOf(channel.Fold(name)))
	}, nil
}

// Counter returns the sum of a Prometheus counter over all relays.
func (f *Fleet) Counter(ctx context.Context, name string) (sum float64, err error) {
	for _, p := range f.Relays {
		value, err := readCounter(ctx, "http://"+p.Addr("admin")+"/metrics", name)
		if err != nil {
			return 0, fmt.Errorf("read %s: %w", name, err)
		}
		sum += value
	}
	return sum, nil
}

func readCounter(ctx context.Context, url, name string) (sum float64, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return 0, err
	}
	response, err := (&http.Client{Timeout: startTimeout}).Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(response.Body)
	if err == nil && families[name] == nil {
		err = fmt.Errorf("%s does not have it", url)
	}
	for _, series := range families[name].GetMetric() {
		sum += series.GetCounter().GetValue()
	}
	return sum, err
}
