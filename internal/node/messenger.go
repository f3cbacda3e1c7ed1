package node

import (
	"errors"
	"fmt"

	"github.com/bobbin-relay/bobbin/internal/logging"
	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/messenger"
)

// MessengerConfig configures the Messenger protocol.
type MessengerConfig struct {
	// Listen is off if empty.
	Listen string
	// LogFile, if set, gets a line for each message and event of this node's clients.
	LogFile string
}

func (n *Node) startMessenger() error {
	c := n.config.Messenger
	if c.Listen == "" {
		if c.LogFile != "" {
			return errors.New("--messenger-log-file needs --messenger-listen")
		}
		return nil
	}
	if why := channel.CheckName(n.config.MessengerChannel); !why.IsZero() {
		return fmt.Errorf("--messenger-channel: %w", why)
	}
	listener, err := n.transport.Listen(c.Listen)
	if err != nil {
		return fmt.Errorf("--messenger-listen: %w", err)
	}
	config := messenger.Config{Hub: n.hub, Ledger: n.ledger, Logger: n.log, Channel: n.config.MessengerChannel}
	if c.LogFile != "" {
		file, err := logging.OpenFile(c.LogFile, n.log)
		if err != nil {
			return fmt.Errorf("--messenger-log-file: %w", err)
		}
		n.onClose(func() { file.Close() })
		n.onReload(file.Reopen)
		config.MessageLog = file
	}
	n.onClose(messenger.Serve(listener, config).Close)
	n.listening(MessengerListener, listener.Addr().String())
	return nil
}
