package telehash

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay/telehash/internal/line"
)

type seed struct {
	Paths []networkPath     `json:"paths"`
	Parts line.Parts        `json:"parts"`
	Keys  map[string][]byte `json:"keys"`
}

// Seeds returns a handler for the JSON that tells clients the switch's keys and
// addresses. Each address is HOST:PORT. An unspecified IP stands for the one at
// which the request arrives.
func (s *Switch) Seeds(addresses []string) (http.Handler, error) {
	paths := make([]networkPath, len(addresses))
	for i, address := range addresses {
		var err error
		paths[i], err = parsePath(address)
		if err != nil {
			return nil, err
		}
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		entry := seed{Parts: s.keys.Parts, Keys: s.keys.Public}
		for _, p := range paths {
			entry.Paths = append(entry.Paths, p.seenBy(r))
		}
		w.Header().Set("Content-Type", "application/json")
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		_ = encoder.Encode(map[string]seed{s.keys.Hashname: entry}) // the client has gone
	}), nil
}

func parsePath(address string) (networkPath, error) {
	host, digits, _ := net.SplitHostPort(address)
	port, err := strconv.ParseUint(digits, 10, 16)
	if err == nil && port != 0 {
		if ip, err := netip.ParseAddr(host); err == nil {
			return pathAt(netip.AddrPortFrom(ip, uint16(port))), nil
		}
		if isName, _ := regexp.MatchString(`^[\w-]+(\.[\w-]+)*\.?$`, host); isName {
			return networkPath{"ipv4", host, uint16(port)}, nil
		}
	}
	return networkPath{}, fmt.Errorf("%q is not an address such as 203.0.113.7:42424", address)
}

func (p networkPath) seenBy(r *http.Request) networkPath {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	if !ok || !net.ParseIP(p.IP).IsUnspecified() {
		return p
	}
	addr, err := netip.ParseAddrPort(local.String()) // a listener may wrap its *net.TCPAddr
	if err != nil {
		return p
	}
	return pathAt(netip.AddrPortFrom(addr.Addr(), p.Port))
}
