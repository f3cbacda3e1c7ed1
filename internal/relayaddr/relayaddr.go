// Package relayaddr reads the address of a relay as people write it.
package relayaddr

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
)

const defaultPort = "6121"

// An Addr says where a relay is and how to speak to it.
type Addr struct {
	// HostPort always has a port.
	HostPort       string
	TLS, WebSocket bool
	// Path is the path and query of a WebSocket address.
	Path string
}

// Parse reads HOST, HOST:PORT, or a URL with the scheme tcp, tls, ws or wss.
// The default port is 6121, but 80 for ws and 443 for wss.
func Parse(text string) (Addr, error) {
	addr, err := parse(strings.TrimSpace(text))
	if err != nil {
		return Addr{}, fmt.Errorf("address %q: %w", text, err)
	}
	return addr, nil
}

func parse(text string) (Addr, error) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return Addr{HostPort: net.JoinHostPort(ip.String(), defaultPort)}, nil
	}
	if !strings.Contains(text, "://") {
		text = "tcp://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil {
		return Addr{}, errors.New("want HOST:PORT, or a tcp://, tls://, ws:// or wss:// URL")
	}
	addr, port := Addr{}, defaultPort
	switch u.Scheme {
	case "tcp":
	case "tls":
		addr.TLS = true
	case "ws":
		addr = Addr{WebSocket: true, Path: u.RequestURI()}
		port = "80"
	case "wss":
		addr = Addr{WebSocket: true, TLS: true, Path: u.RequestURI()}
		port = "443"
	default:
		return Addr{}, fmt.Errorf("the scheme is %s, not tcp, tls, ws or wss", u.Scheme)
	}
	if !addr.WebSocket && u.RequestURI() != "/" {
		return Addr{}, errors.New("only a ws:// or wss:// URL can have a path")
	}
	if u.Port() != "" {
		port = u.Port()
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return Addr{}, fmt.Errorf("the port %s is not from 1 to 65535", port)
	}
	addr.HostPort = net.JoinHostPort(u.Hostname(), port)
	return addr, nil
}

// Host returns the address without its port.
func (a Addr) Host() string {
	host, _, _ := net.SplitHostPort(a.HostPort)
	return host
}

// String returns a URL that [Parse] reads back.
func (a Addr) String() string {
	scheme := "tcp"
	switch {
	case a.WebSocket && a.TLS:
		scheme = "wss"
	case a.WebSocket:
		scheme = "ws"
	case a.TLS:
		scheme = "tls"
	}
	return (&url.URL{Scheme: scheme, Host: a.HostPort}).String() + a.Path
}
