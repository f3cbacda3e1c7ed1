//go:build e2e

package kubernetes

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

// A resumable is a player of either language that resumes its session.
type resumable struct {
	*record
	language string
	close    func()
	// isMaster is only for Go players, one of whom creates the channel.
	isMaster func() bool
	// datagrams counts the blasts that came over UDP. JavaScript has none.
	datagrams *atomic.Int64
	// seated is how the relay listed the player at first.
	seated adminv1.Peer
}

func startGoPlayer(t *testing.T, address, name, channelName string) *resumable {
	datagrams := new(atomic.Int64)
	dial := func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		if err == nil && network == "udp" {
			conn = blastCounter{conn, datagrams}
		}
		return conn, err
	}
	c, err := client.Dial(clienttest.Context(t), address, client.Options{Name: name, Timeout: time.Minute, ReconnectFor: time.Minute, Dial: dial})
	must(t, err)
	channel, err := c.Join(clienttest.Context(t), channelName)
	must(t, err)
	p := &player{Client: c, record: newRecord(name)}
	go p.count(channel, countInterval)
	go p.listen()
	return &resumable{record: p.record, close: c.Close, isMaster: channel.IsMaster, datagrams: datagrams}
}

type blastCounter struct {
	net.Conn
	count *atomic.Int64
}

func (c blastCounter) Read(p []byte) (int, error) {
	const blastBytes = 10 // type, subchannel, channel, sender and number; a welcome and a ping are shorter
	n, err := c.Conn.Read(p)
	if n >= blastBytes {
		c.count.Add(1)
	}
	return n, err
}

func startJavaScriptPlayer(t *testing.T, address, name, channelName string) *resumable {
	ctx, kill := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, "node", "--experimental-websocket", "--no-warnings", "testdata/player.mjs", "ws://"+address+"/", name, channelName)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	input, err := cmd.StdinPipe()
	must(t, err)
	output, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	r, ended := newRecord(name), make(chan struct{})
	go func() {
		defer close(ended)
		for lines := bufio.NewScanner(output); lines.Scan(); {
			r.noteLine(lines.Text())
		}
		err := cmd.Wait()
		r.fail(fmt.Errorf("its process has ended (%w)\n%s", err, &stderr))
	}()
	return &resumable{record: r, close: func() {
		defer time.AfterFunc(clienttest.Patience, kill).Stop()
		input.Close()
		<-ended
	}}
}

// A resumableGame is the resumable players of one channel, who all come by the public Service.
type resumableGame struct {
	release
	channel string
	players []*resumable
	started int
}

// seat adds players until each of the pods has one of each language.
func (g *resumableGame) seat(t *testing.T, pods []string) {
	t.Helper()
	address := g.address(t, "game")
	for _, kind := range []struct {
		language string
		start    func(t *testing.T, address, name, channel string) *resumable
	}{{"go", startGoPlayer}, {"js", startJavaScriptPlayer}} {
		lacking := without(pods, g.podsWith(t, kind.language))
		eventually(t, func() error {
			if len(lacking) == 0 {
				return nil
			}
			// Several come at once, since finding out where they are takes longer than starting them.
			var newcomers []*resumable
			for range pods {
				g.started++
				p := kind.start(t, address, fmt.Sprint(kind.language, "-", g.started), g.channel)
				p.language = kind.language
				newcomers = append(newcomers, p)
				g.players = append(g.players, p)
			}
			g.awaitSeats(t, newcomers)
			for _, p := range newcomers {
				if !slices.Contains(lacking, p.seated.Node) {
					g.dismiss(p)
				}
				lacking = without(lacking, []string{p.seated.Node})
			}
			return fmt.Errorf("the Service does not lead to each of %v", lacking)
		})
	}
}

func (g *resumableGame) dismiss(p *resumable) {
	g.players = slices.DeleteFunc(g.players, func(other *resumable) bool { return other == p })
	p.close()
}

// awaitSeats notes how the relay lists the players, once they have begun to count.
func (g *resumableGame) awaitSeats(t *testing.T, players []*resumable) {
	t.Helper()
	for _, p := range players {
		eventually(t, func() error {
			if err := p.follows(nil); err != nil || p.sent.Load() > 0 {
				return err
			}
			return fmt.Errorf("%s has not begun to count", p.name)
		})
	}
	peers := g.peers(t)
	for _, p := range players {
		p.seated = peers[p.name]
		if !p.seated.Resumable {
			t.Fatalf("%s is listed as %+v, which is not resumable", p.name, p.seated)
		}
	}
}

// peers returns how the relay lists the players, by name, once it lists them all.
func (g *resumableGame) peers(t *testing.T) map[string]adminv1.Peer {
	t.Helper()
	var names []string
	for _, p := range g.players {
		names = append(names, p.name)
	}
	return g.awaitListed(t, names)
}

func (g *resumableGame) podsWith(t *testing.T, language string) (pods []string) {
	t.Helper()
	peers := g.peers(t)
	for _, p := range g.players {
		if p.language == language {
			pods = append(pods, peers[p.name].Node)
		}
	}
	return pods
}

// checkUnnoticed checks that messages and datagrams flow, and that each player is who it was.
func (g *resumableGame) checkUnnoticed(t *testing.T) {
	t.Helper()
	var records []*record
	datagrams := map[*resumable]int64{}
	for _, p := range g.players {
		records = append(records, p.record)
		if p.datagrams != nil {
			datagrams[p] = p.datagrams.Load()
		}
	}
	checkRecords(t, records)
	eventually(t, func() error {
		for p, before := range datagrams {
			if p.datagrams.Load() == before {
				return fmt.Errorf("%s gets no blasts over UDP", p.name)
			}
		}
		return nil
	})
	if master := g.players[0]; !master.isMaster() {
		t.Errorf("%s is no longer the master", master.name)
	}
	peers := g.peers(t)
	for _, p := range g.players {
		if now := peers[p.name]; now.ID != p.seated.ID || now.Key != p.seated.Key {
			t.Errorf("%s was %+v, and is %+v", p.name, p.seated, now)
		}
	}
}

func (g *resumableGame) leave() {
	for _, p := range g.players {
		p.close()
	}
	g.players = nil
}
