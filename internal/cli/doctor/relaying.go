package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

const blastInterval = 250 * time.Millisecond

// checkRelaying sends each probe's messages to the next, in a ring. They are
// private, so that players in a real channel get none of them.
func (e *exam) checkRelaying(ctx context.Context) {
	if len(e.probes) == 0 {
		e.report.add("relaying", skipped("nothing could connect"))
		return
	}
	if err := e.seatProbes(ctx); err != nil {
		e.report.add("relaying", judgeJoin(err, e.options))
		return
	}
	if last := e.probes[len(e.probes)-1]; slices.ContainsFunc(e.probes, func(p *probe) bool { return p != last && !last.sees(p) }) {
		e.report.add("relaying", finding{failure, "clients that joined one channel do not see each other", lostMessageAdvice})
		return
	}
	slowest, err := e.ring(ctx, e.passMessage)
	if err != nil {
		e.report.add("relaying", finding{failure, err.Error(), lostMessageAdvice})
		return
	}
	e.report.add("relaying", passed("%d clients reached each other, within %s", len(e.probes), rounded(slowest)))

	if !slices.ContainsFunc(e.probes, func(p *probe) bool { return p.via == viaUDP }) {
		e.report.add("blasts", skipped("no client has UDP"))
	} else if slowest, err = e.ring(ctx, e.passBlast); err != nil {
		e.report.add("blasts", finding{failure, err.Error(), lostBlastAdvice})
	} else {
		e.report.add("blasts", passed("datagrams were relayed in both directions, within %s", rounded(slowest)))
	}
}

func (e *exam) seatProbes(ctx context.Context) error {
	if len(e.probes) == 1 {
		if _, err := e.connect(ctx, e.probes[0].via); err != nil {
			return fmt.Errorf("a second client: %w", err)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, e.options.Client.Timeout)
	defer cancel()
	for i, p := range e.probes {
		err := p.client.SetName(ctx, fmt.Sprintf("%s-%d", e.stem, i+1))
		if err != nil {
			return err
		}
		if p.channel, err = p.client.Join(ctx, cmp.Or(e.options.Channel, e.stem), client.Hidden); err != nil {
			return err
		}
	}
	return nil
}

// ring returns the longest time that a pass took.
func (e *exam) ring(ctx context.Context, pass func(ctx context.Context, from, to *probe) error) (slowest time.Duration, err error) {
	ctx, cancel := context.WithTimeout(ctx, e.options.Client.Timeout)
	defer cancel()
	for i, from := range e.probes {
		to, began := e.probes[(i+1)%len(e.probes)], time.Now()
		if err := pass(ctx, from, to); err != nil {
			return 0, fmt.Errorf("nothing passed from the %s client to the %s client: %w", from.via, to.via, err)
		}
		slowest = max(slowest, time.Since(began))
	}
	return slowest, nil
}

func (e *exam) passMessage(ctx context.Context, from, to *probe) error {
	// The sender's node may not have heard of the later arrival yet.
	if !from.sees(to) {
		if err := from.await(ctx, func(client.Event) bool { return from.sees(to) }); err != nil {
			return err
		}
	}
	if err := from.channel.SendTo(ctx, to.client.ID(), client.Text(0, e.stem)); err != nil {
		return err
	}
	return to.await(ctx, e.isOwnMessage)
}

func (e *exam) passBlast(ctx context.Context, from, to *probe) error {
	for {
		if err := from.channel.BlastTo(to.client.ID(), client.Text(0, e.stem)); err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, blastInterval)
		err := to.await(attempt, e.isOwnMessage)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
			return err
		}
	}
}

func (e *exam) isOwnMessage(event client.Event) bool {
	m, ok := event.(client.Received)
	return ok && m.Text() == e.stem
}
