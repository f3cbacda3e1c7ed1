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
func (c *checker) checkRelaying(ctx context.Context) {
	if len(c.probes) == 0 {
		c.report.add("relaying", skipped("nothing could connect"))
		return
	}
	if err := c.joinProbes(ctx); err != nil {
		c.report.add("relaying", judgeJoin(err, c.options))
		return
	}
	if last := c.probes[len(c.probes)-1]; slices.ContainsFunc(c.probes, func(p *probe) bool { return p != last && !last.sees(p) }) {
		c.report.add("relaying", finding{failure, "clients that joined one channel do not see each other", lostMessageAdvice})
		return
	}
	slowest, err := c.ring(ctx, c.passMessage)
	if err != nil {
		c.report.add("relaying", finding{failure, err.Error(), lostMessageAdvice})
		return
	}
	c.report.add("relaying", passed("%d clients reached each other, within %s", len(c.probes), rounded(slowest)))
	c.checkBlasts(ctx)
}

func (c *checker) checkBlasts(ctx context.Context) {
	if !slices.ContainsFunc(c.probes, func(p *probe) bool { return p.via == viaUDP }) {
		c.report.add("blasts", skipped("no client has UDP"))
		return
	}
	slowest, err := c.ring(ctx, c.passBlast)
	if err != nil {
		c.report.add("blasts", finding{failure, err.Error(), lostBlastAdvice})
		return
	}
	c.report.add("blasts", passed("datagrams were relayed in both directions, within %s", rounded(slowest)))
}

func (c *checker) joinProbes(ctx context.Context) error {
	if len(c.probes) == 1 {
		if _, err := c.connect(ctx, c.probes[0].via); err != nil {
			return fmt.Errorf("a second client: %w", err)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, c.options.Client.Timeout)
	defer cancel()
	for i, p := range c.probes {
		err := p.client.SetName(ctx, fmt.Sprintf("%s-%d", c.namePrefix, i+1))
		if err != nil {
			return err
		}
		p.channel, err = p.client.Join(ctx, cmp.Or(c.options.Channel, c.namePrefix), client.Hidden)
		if err != nil {
			return err
		}
	}
	return nil
}

// ring sends a message from each probe to the next, and returns the longest delay.
func (c *checker) ring(ctx context.Context, pass func(ctx context.Context, from, to *probe) error) (slowest time.Duration, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Client.Timeout)
	defer cancel()
	for i, from := range c.probes {
		to, began := c.probes[(i+1)%len(c.probes)], time.Now()
		if err := pass(ctx, from, to); err != nil {
			return 0, fmt.Errorf("nothing passed from the %s client to the %s client: %w", from.via, to.via, err)
		}
		slowest = max(slowest, time.Since(began))
	}
	return slowest, nil
}

func (c *checker) passMessage(ctx context.Context, from, to *probe) error {
	// The sender's node may not know yet that the receiver has joined.
	if !from.sees(to) {
		if err := from.await(ctx, func(client.Event) bool { return from.sees(to) }); err != nil {
			return err
		}
	}
	if err := from.channel.SendTo(ctx, to.client.ID(), client.Text(0, c.namePrefix)); err != nil {
		return err
	}
	return to.await(ctx, c.isOwnMessage)
}

func (c *checker) passBlast(ctx context.Context, from, to *probe) error {
	for {
		if err := from.channel.BlastTo(to.client.ID(), client.Text(0, c.namePrefix)); err != nil {
			return err
		}
		attempt, cancel := context.WithTimeout(ctx, blastInterval)
		err := to.await(attempt, c.isOwnMessage)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil {
			return err
		}
	}
}

func (c *checker) isOwnMessage(event client.Event) bool {
	m, ok := event.(client.Received)
	return ok && m.Text() == c.namePrefix
}
