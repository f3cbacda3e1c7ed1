package client

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"time"
)

const (
	defaultTimeout         = 10 * time.Second
	defaultSilenceTimeout  = 30 * time.Second
	defaultEventQueue      = 1024
	defaultMaxMessageBytes = 16 << 20
)

// Options adjust a [Client]. The zero value works.
type Options struct {
	// Name is asked for on connecting. A client needs one to join channels.
	Name string
	// Token is presented on connecting.
	Token string
	// TokenFunc replaces Token. It is called before each attempt to connect, and
	// when a join is refused because the token has expired. It may be called from
	// several goroutines at once, and must return when its context ends.
	TokenFunc func(ctx context.Context) (string, error)

	// UDPAddr is where datagrams go. The default is the address of the TCP
	// connection; under TLS there is none, because datagrams are not encrypted.
	UDPAddr string
	// NoUDP makes blasts travel on the connection, as ordinary messages.
	NoUDP bool
	// TLS configures tls:// and wss:// addresses.
	TLS *tls.Config
	// Header is added to the WebSocket handshake.
	Header http.Header
	// Dial opens the "tcp" and "udp" sockets. The default is a [net.Dialer]. It may be
	// called from several goroutines at once, and must return when its context ends.
	Dial func(ctx context.Context, network, addr string) (net.Conn, error)
	// Timeout bounds each attempt to connect, and each call of TokenFunc. The default is 10 s.
	Timeout time.Duration
	// SilenceTimeout is how long Bobbin may send nothing, though asked to,
	// before the connection counts as lost. The default is 30 s. It must
	// outlast the transfer of the largest message. A resumable session tries
	// another connection after about 3 s, and waits longer only if that does not help.
	SilenceTimeout time.Duration

	// ReconnectFor is how long to keep trying after the connection is lost.
	// The client returns with its name, token and channels. Zero is never.
	// A channel that refuses it for now is tried for this long, and at least 2 minutes.
	ReconnectFor time.Duration
	// NoResume makes the client start anew after each lost connection. Otherwise a
	// client with ReconnectFor first resumes its session: see [Interrupted].
	NoResume bool
	// NoGather keeps a resumable client from moving, when the relay asks, to the node
	// that owns its busiest channel. Such a move dials an address that the relay names.
	NoGather bool
	// Fallbacks are further addresses to reconnect to, each in its turn.
	Fallbacks []string

	// EventQueue is how many events may wait to be read. The default is 1024.
	EventQueue int
	// MaxMessageBytes bounds a message in either direction. The default is 16 MiB.
	MaxMessageBytes int
}

func (o Options) withDefaults() (Options, error) {
	if o.Timeout < 0 || o.SilenceTimeout < 0 || o.ReconnectFor < 0 || o.EventQueue < 0 || o.MaxMessageBytes < 0 {
		return o, errors.New("the options Timeout, SilenceTimeout, ReconnectFor, EventQueue and MaxMessageBytes cannot be negative")
	}
	if o.Token != "" && o.TokenFunc != nil {
		return o, errors.New("set the option Token or TokenFunc, not both")
	}
	o.Timeout = cmp.Or(o.Timeout, defaultTimeout)
	o.SilenceTimeout = cmp.Or(o.SilenceTimeout, defaultSilenceTimeout)
	o.EventQueue = cmp.Or(o.EventQueue, defaultEventQueue)
	o.MaxMessageBytes = cmp.Or(o.MaxMessageBytes, defaultMaxMessageBytes)
	if o.Dial == nil {
		o.Dial = new(net.Dialer).DialContext
	}
	return o, nil
}

// maxFrameBytes allows for the ids around a message, and for a long roster. The max guards against overflow.
func (o Options) maxFrameBytes() int { return max(o.MaxMessageBytes, o.MaxMessageBytes+64<<10) }

func (o Options) resumes() bool { return o.ReconnectFor > 0 && !o.NoResume }
