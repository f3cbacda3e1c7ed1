package doctor

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"strings"
	"syscall"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	lostMessageAdvice = `Clients that connect but do not meet are probably on nodes that have not formed one cluster.
		Check --join, the cluster secret and name, and that the gossip and link ports are open between the nodes.`
	lostBlastAdvice = `The UDP handshake passed, but blasts did not. The path may lose most datagrams, or a
		balancer may send one flow to nodes of different clusters.`
)

var errSpokeHTTP = errors.New("the answer to a Lacewing handshake was HTTP")

// explainConnection names the likely cause of a failure to connect.
func explainConnection(err error, via string, hidesAddresses bool) string {
	why, refused := errors.AsType[client.Reason](err)
	socket, _ := errors.AsType[*net.OpError](err)
	switch {
	case has[*net.DNSError](err):
		return "The name does not resolve from here. Check its spelling and its DNS record."
	case errors.Is(err, client.ErrNoUDP):
		return explainUDP(err, hidesAddresses)
	case errors.Is(err, syscall.ECONNREFUSED):
		return "Nothing listens on that port. Check the port, --listen, and that the Service has ready pods."
	case socket != nil && socket.Op == "dial":
		return `Packets get no answer: a firewall, a security group or a NetworkPolicy drops them, or the balancer has
			no healthy target.`
	case has[*tls.CertificateVerificationError](err):
		return "The certificate has expired, is for another name, or is from an authority not trusted here (--ca-file)."
	case refused && strings.HasPrefix(why.Code, "token_"):
		return "The relay wants a valid token: give one with --token, signed by a key in its --token-key-file."
	case refused:
		return "The relay was reached and turned the client away, for the reason above."
	case errors.Is(err, errSpokeHTTP):
		return `A web server or an HTTP proxy has this port. Native clients need a balancer that passes TCP;
			to check browsers alone, give a ws:// or wss:// address.`
	case has[tls.RecordHeaderError](err) || errors.Is(err, http.ErrSchemeMismatch):
		return "The port does not speak TLS. Give the relay --tls-cert-file, or leave out tls:// or wss://."
	case via == viaWebSocket:
		return `A proxy may not pass the Upgrade header or the subprotocol "bluewing", or the port may need TLS.
			Status 403 means that --allowed-origins leaves out the origin.`
	}
	return `The port is open, but no relay answered. A balancer may have no healthy target, only one of balancer and relay
		may use the PROXY protocol or TLS, or another program has the port, such as an HTTP proxy.`
}

func explainUDP(err error, hidesAddresses bool) string {
	const consequence = " Native Lacewing clients cannot connect without UDP."
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return `Nothing listens for UDP on that port: the balancer or the port mapping carries only TCP.
			Add UDP on the same address and port.` + consequence
	case hidesAddresses:
		return `The balancer hides client addresses, so the relay probably ignores datagrams that seem to come from a stranger.
			Keep the addresses, or use --udp-source-match any. Otherwise the balancer does not carry UDP.` + consequence
	}
	return `The balancer does not carry UDP, or a firewall drops it. Some providers need a second Service for UDP on the same address.
		If the relay counts ignored datagrams, they come from another address than TCP does: see --udp-source-match.` + consequence
}

// judgeJoin explains a failed join. A missing token or channel name is a warning, and not the relay's fault.
func judgeJoin(err error, options Options) finding {
	why, refused := errors.AsType[client.Reason](err)
	switch code := reason.Code(why.Code); {
	case code == reason.TokenMissing && options.Client.Token == "":
		return finding{warning, "not checked: " + err.Error(), "Give --token, with a token that fixes no name."}
	case (code == reason.ChannelUndeclared || code == reason.TokenWrongChannel) && options.Channel == "":
		return finding{warning, "not checked: " + err.Error(), "Give --channel, with a channel that the doctor may join."}
	case refused:
		return finding{failure, err.Error(), "The doctor needs a channel with room for three clients, and a token that fixes no name."}
	}
	return finding{failure, err.Error(), "The node that owns the channel may be out of reach. Check the link port between the nodes."}
}

func has[E error](err error) bool {
	_, found := errors.AsType[E](err)
	return found
}
