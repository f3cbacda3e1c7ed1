package transport

import (
	"bufio"
	"bytes"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
)

const (
	proxyV2   = "\r\n\r\n\x00\r\nQUIT\n"
	proxyAddr = "127.0.0.1:1"
)

// proxyHeaders maps headers to their client, or to "" if they are wrong.
func proxyHeaders() map[string]string {
	const addresses = "\xc0\x00\x02\x07\xc0\x00\x02\x01\x0f\xa0\x17\xe9"
	v6 := string(netip.MustParseAddr("2001:db8::7").AsSlice())
	return map[string]string{
		"PROXY TCP4 192.0.2.7 192.0.2.1 4000 6121\r\n":     "192.0.2.7:4000",
		"PROXY TCP6 2001:db8::7 2001:db8::1 4000 6121\r\n": "[2001:db8::7]:4000",
		"PROXY UNKNOWN\r\n":                      proxyAddr,
		proxyV2 + "\x21\x11\x00\x0c" + addresses: "192.0.2.7:4000",
		proxyV2 + "\x21\x11\x01\x0f" + addresses + "\x04\x01\x00" + strings.Repeat("\x00", 256): "192.0.2.7:4000",
		proxyV2 + "\x21\x21\x00\x24" + v6 + v6 + "\x0f\xa0\x17\xe9":                             "[2001:db8::7]:4000",
		proxyV2 + "\x20\x00\x00\x00":                     proxyAddr,
		proxyV2 + "\x20\x11\x00\x0c" + addresses:         proxyAddr,
		proxyV2 + "\x21\x11\x00\x02xx":                   "",
		proxyV2 + "\x31\x11\x00\x0c" + addresses:         "",
		"PROXY TCP4 192.0.2.777 192.0.2.1 4000 6121\r\n": "",
		"PROXY " + strings.Repeat("x", 200):              "",
		"POST / HTTP/1.1\r\n":                            "",
		"\x00":                                           "",
	}
}

func readProxied(source io.Reader) (client, rest string) {
	reader := bufio.NewReaderSize(source, peekBytes)
	addr, err := readProxyHeader(reader, netip.MustParseAddrPort(proxyAddr))
	if err != nil {
		return "", ""
	}
	after, _ := io.ReadAll(reader)
	return addr.String(), string(after)
}

func TestProxyHeadersSplitAtEveryByte(t *testing.T) {
	t.Parallel()
	for header, want := range proxyHeaders() {
		for cut := range len(header) {
			got, rest := readProxied(io.MultiReader(strings.NewReader(header[:cut]), strings.NewReader(header[cut:]+"rest")))
			if got != want || got != "" && rest != "rest" {
				t.Fatalf("%q cut at %d: got %q before %q, want %q", header, cut, got, rest, want)
			}
		}
	}
}

func FuzzProxyHeader(f *testing.F) {
	for header := range proxyHeaders() {
		f.Add([]byte(header + "rest"))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		whole, rest := readProxied(bytes.NewReader(stream))
		trickled, trickledRest := readProxied(iotest.OneByteReader(bytes.NewReader(stream)))
		if whole != trickled || rest != trickledRest || whole == (netip.AddrPort{}).String() {
			t.Errorf("whole: %q before %q; byte by byte: %q before %q", whole, rest, trickled, trickledRest)
		}
	})
}

func TestForwardedClient(t *testing.T) {
	t.Parallel()
	trusted, _ := ParseNetworks("127.0.0.0/8")
	for headers, want := range map[string]string{
		"":                                    proxyAddr,
		"192.0.2.7":                           "192.0.2.7:0",
		"192.0.2.66, 192.0.2.7 , 127.0.0.2":   "192.0.2.7:0",
		"192.0.2.66\n192.0.2.7:80\n127.0.0.2": "192.0.2.7:80",
		"[2001:db8::7]":                       "[2001:db8::7]:0",
		"fe80::1%<b>":                         "[fe80::1]:0",
		"::ffff:192.0.2.7":                    "192.0.2.7:0",
		"192.0.2.66, unknown":                 proxyAddr,
	} {
		if got := forwardedClient(netip.MustParseAddrPort(proxyAddr), strings.Split(headers, "\n"), trusted); got.String() != want {
			t.Errorf("%q: got %s, want %s", headers, got, want)
		}
	}
}

func FuzzForwardedClient(f *testing.F) {
	f.Add("192.0.2.66, [::1]:80")
	trusted, _ := ParseNetworks("127.0.0.0/8")
	f.Fuzz(func(t *testing.T, forged string) {
		proxy := netip.MustParseAddrPort(proxyAddr)
		if got := forwardedClient(proxy, []string{forged + ", 192.0.2.7"}, trusted); got.String() != "192.0.2.7:0" {
			t.Errorf("a client has chosen its own address, %s", got)
		}
		if got := forwardedClient(proxy, []string{forged}, trusted); !got.IsValid() || got.Addr().Zone() != "" {
			t.Errorf("got %s", got)
		}
	})
}

func TestNetworks(t *testing.T) {
	t.Parallel()
	n, err := ParseNetworks("192.0.2.9/25", " 198.51.100.1 ", "2001:db8::/48", "::ffff:203.0.113.0/120", "fe80::1")
	if err != nil {
		t.Fatal(err)
	}
	for ip, want := range map[string]bool{
		"192.0.2.127": true, "192.0.2.128": false, "::ffff:192.0.2.1": true, "198.51.100.1": true, "198.51.100.2": false,
		"2001:db8:0:1::1": true, "2001:db8:1::1": false, "203.0.113.5": true, "fe80::1%eth0": true,
	} {
		if n.Contains(netip.MustParseAddr(ip)) != want {
			t.Errorf("%s: want %t", ip, want)
		}
	}
	for _, bad := range []string{"", "example.com", "192.0.2.0/33", "192.0.2.1:80"} {
		if _, err := ParseNetworks(bad); err == nil || !strings.Contains(err.Error(), `"`+bad+`"`) {
			t.Errorf("%q gives %v", bad, err)
		}
	}
}

func TestOrigins(t *testing.T) {
	t.Parallel()
	o, err := ParseOrigins("HTTPS://Game.example:443/", "https://*.pages.example", "http://localhost:8080")
	if err != nil {
		t.Fatal(err)
	}
	for origin, want := range map[string]bool{
		"": true, "https://game.example": true, "http://game.example": false, "https://game.example.net": false,
		"https://a.b.pages.example": true, "https://pages.example": false, "https://otherpages.example": false,
		"https://a.pages.example:8443": false, "http://localhost:8080": true, "http://localhost": false, "null": false,
		"file://": false,
	} {
		if o.allows(origin) != want {
			t.Errorf("%q: want %t", origin, want)
		}
	}
	if all, err := ParseOrigins("*"); err != nil || !all.allows("null") || !(Origins{}).allows("null") {
		t.Errorf("* and the empty list must allow all (%v)", err)
	}
	for entry, allowsNull := range map[string]bool{"file://": false, "FILE:///": false, "null": true} {
		if o, err := ParseOrigins(entry); err != nil || !o.allows("file://") || o.allows("null") != allowsNull || o.allows("https://game.example") {
			t.Errorf("%q must allow local files, and sandboxed frames only if it is null (%v)", entry, err)
		}
	}
	for _, bad := range []string{"", "file:///game/index.html", "game.example", "https://game.example/play", "https://*game.example", "https://a.*.example"} {
		if _, err := ParseOrigins(bad); err == nil {
			t.Errorf("%q is accepted", bad)
		}
	}
}
