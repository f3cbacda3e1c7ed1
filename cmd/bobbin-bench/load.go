package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/bobbin-relay/bobbin/internal/cli/bench"
	"github.com/bobbin-relay/bobbin/internal/cli/bench/load"
	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

func newLoadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load ADDR...",
		Short: "Load a deployment of your own",
		Long: `Load a deployment of your own. The players take turns over the addresses, which are
HOST, HOST:PORT, or URLs with the scheme tls, ws or wss. The relay's limits apply,
such as --max-connections-per-ip and --max-message-rate.`,
		Example: `  bobbin-bench load 127.0.0.1:6121
  bobbin-bench load wss://relay.example.com --rooms 10 --members 16 --rate 20 --duration 1m`,
		Args: cobra.MinimumNArgs(1),
	}
	s, flags := newSettings(cmd, 30*time.Second, "how long the load is measured"), cmd.Flags()
	var w load.Workload
	flags.IntVar(&w.Rooms, "rooms", 25, "channels")
	flags.IntVar(&w.Members, "members", 8, "players in each channel")
	flags.IntVar(&w.Senders, "senders", 0, "members of each channel that send (default: all)")
	flags.Float64Var(&w.Rate, "rate", 30, "messages per sender and second; 0 is as fast as they are received")
	blasts := flags.Bool("blasts", false, "send over UDP")
	nats := flags.Bool("nats", false, "the addresses are those of NATS servers, as HOST:PORT")
	cmd.MarkFlagsMutuallyExclusive("blasts", "nats")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var target load.Target
		if *blasts {
			target.Wire = load.Blasts
		} else if *nats {
			target.Wire = load.NATS
		}
		for _, arg := range args {
			addr, err := relayaddr.Parse(arg)
			if err != nil {
				return err
			}
			if *blasts && addr.WebSocket || *nats && (addr.WebSocket || addr.TLS) {
				return errors.New("--blasts does not go with WebSocket, nor --nats with WebSocket or TLS")
			}
			target.Addrs = append(target.Addrs, addr)
		}
		if w.Senders == 0 {
			w.Senders = w.Members
		}
		report, err := bench.Load(cmd.Context(), s.Options, target, w)
		if err != nil {
			return err
		}
		return s.print(cmd, report)
	}
	return cmd
}
