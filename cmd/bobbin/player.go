package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/internal/keyfile"
)

const relayAddressHelp = "ADDR is HOST, HOST:PORT, or a tls://, ws:// or wss:// URL."

// playerFlags are the flags of the commands that connect as a player.
type playerFlags struct {
	token, caFile string
	timeout       time.Duration
}

func (f *playerFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.token, "token", "", "`JWT` to present; BOBBIN_TOKEN keeps it out of the process list")
	flags.StringVar(&f.caFile, "ca-file", "", "PEM `file` of the authorities to trust for TLS (default: the system's)")
	flags.DurationVar(&f.timeout, "timeout", 10*time.Second, "how long to wait for each answer")
}

func (f *playerFlags) apply(options *client.Options) error {
	if f.timeout <= 0 {
		return errors.New("--timeout must be positive")
	}
	options.Token, options.Timeout = strings.TrimSpace(f.token), f.timeout
	if f.caFile == "" {
		return nil
	}
	certificates, err := os.ReadFile(f.caFile)
	if err != nil {
		return fmt.Errorf("--ca-file: %w", err)
	}
	authorities, err := keyfile.CertPool(certificates)
	if err != nil {
		return fmt.Errorf("--ca-file: %s: %w", f.caFile, err)
	}
	options.TLS = &tls.Config{RootCAs: authorities}
	return nil
}
