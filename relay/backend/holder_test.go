package backend_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/testutil/hubtest"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
	"github.com/bobbin-relay/bobbin/internal/testutil/tokentest"
	"github.com/bobbin-relay/bobbin/relay"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// steamID is too large for a float64.
const steamID = "76561197960287931"

func tokenWithID(t *testing.T, name, subject, id string) string {
	return tokentest.Mint(t, name, channel.Holder{Subject: subject, Claims: `{"id":` + id + `}`})
}

// expectHolder compares the peer's name, whether that is verified, its subject and its claim "id".
func expectHolder(t *testing.T, peer *backendv1.Peer, want string) {
	t.Helper()
	var claims struct{ ID json.RawMessage }
	if peer.GetClaims() != "" {
		check(t, json.Unmarshal([]byte(peer.GetClaims()), &claims))
	}
	got := fmt.Sprintf("%s verified=%t subject=%s id=%s", peer.GetName(), peer.GetNameVerified(), peer.GetSubject(), claims.ID)
	if got != want {
		t.Errorf("the peer is %q; want %q", got, want)
	}
}

func present(c *hubtest.Client, token string) string {
	c.SetToken(token)
	return c.Next()
}

func onlyPeer(t *testing.T, n *node.Node) *backendv1.Peer {
	t.Helper()
	list, err := dial(t, n).ListPeers(patient(t), new(backendv1.ListPeersRequest))
	check(t, err)
	if len(list.GetPeers()) != 1 {
		t.Fatalf("the peers are %v", list)
	}
	return list.GetPeers()[0]
}

func TestABackendTellsAPlayerFromOneWhoTookItsName(t *testing.T) {
	c := start(t, 2, tokentest.Accepted(t), func(c *node.Config) { c.RequireToken = true })
	messages := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_SERVER_MESSAGES))
	ann := hubtest.Named(t, c.Nodes[1].Hub(), "Ann")
	present(ann, tokenWithID(t, "Ann", "user-1", steamID))
	withoutToken := hubtest.Named(t, c.Nodes[1].Hub(), "Ann")
	withOwnToken := hubtest.Named(t, c.Nodes[1].Hub(), "Ann")
	present(withOwnToken, tokenWithID(t, "", "user-2", "2"))
	withRefusedToken := hubtest.Named(t, c.Nodes[1].Hub(), "Ann")
	present(withRefusedToken, tokenWithID(t, "Eve", "user-3", "3"))

	for sender, want := range map[*hubtest.Client]string{
		ann:              "Ann verified=true subject=user-1 id=" + steamID,
		withoutToken:     "Ann verified=false subject= id=",
		withOwnToken:     "Ann verified=false subject=user-2 id=2",
		withRefusedToken: "Ann verified=false subject= id=",
	} {
		tellServer(sender, "sell everything")
		expectHolder(t, messages.next().GetServerMessage().GetPeer(), want)
	}
}

func TestALaterTokenCannotChangeTheSubject(t *testing.T) {
	c := start(t, 1, tokentest.Accepted(t))
	ann := hubtest.Named(t, c.Nodes[0].Hub(), "Ann")
	for _, step := range []struct {
		token   string
		refused bool
		want    string
	}{
		{tokenWithID(t, "", "", "1"), false, "Ann verified=false subject= id=1"},
		{tokenWithID(t, "", "user-1", "2"), false, "Ann verified=false subject=user-1 id=2"},
		{"nonsense", true, "Ann verified=false subject=user-1 id=2"},
		{tokenWithID(t, "Ann", "user-2", "3"), true, "Ann verified=false subject=user-1 id=2"},
		{tokenWithID(t, "Ann", "", "4"), false, "Ann verified=true subject=user-1 id=2"},
		{tokenWithID(t, "", "user-1", "5"), false, "Ann verified=true subject=user-1 id=5"},
	} {
		if answer := present(ann, step.token); (answer == "refused token_invalid") != step.refused {
			t.Errorf("on the way to %q, a token is answered with %q", step.want, answer)
		}
		expectHolder(t, onlyPeer(t, c.Nodes[0]), step.want)
	}
}

func TestHooksAndTheAdminAPISeeTheHolder(t *testing.T) {
	c := start(t, 2, tokentest.RequiredToConnect(t), hook("connect", nodetest.Patience, false))
	approver := addApprover(t, c.Nodes[0])
	stranger := hubtest.New(t, c.Nodes[1].Hub(), channel.Lacewing)
	stranger.Connect()
	stranger.Expect("refused token_missing") // and the backend is not asked

	ann := hubtest.New(t, c.Nodes[1].Hub(), channel.Lacewing)
	present(ann, tokentest.Mint(t, "Ann", channel.Holder{Subject: "user-1", Claims: `{"id":` + steamID + `,"bio":"` + strings.Repeat("x", 4000) + `"}`}))
	ann.Connect()
	asked := answer(t, approver, approve()).GetPeer()
	expectHolder(t, asked, " verified=false subject=user-1 id="+steamID)
	if !asked.GetClaimsTruncated() {
		t.Errorf("the claims are not marked as truncated: %v", asked)
	}
	ann.Next()
	ann.SetName(relay.NameRequest{Name: "Ann"})
	ann.Next()

	admin := adminv1.Client{BaseURL: "http://" + c.Addr(0, node.AdminListener)}
	page, err := admin.Peers(patient(t), url.Values{"search": {"USER-1"}})
	check(t, err)
	if len(page.Items) != 1 {
		t.Fatalf("the peers are %+v", page)
	}
	if p := page.Items[0]; p.Subject != "user-1" || !p.NameVerified || !p.ClaimsTruncated || string(p.Claims) != asked.GetClaims() {
		t.Errorf("the admin API lists %+v", p)
	}
}

func TestTheHolderOutlivesItsNode(t *testing.T) {
	c := start(t, 2, tokentest.Accepted(t), func(c *node.Config) { c.ResumeWindow = 10 * time.Minute })
	connections := subscribe(t, c.Nodes[0], feeds(backendv1.Feed_FEED_CONNECTIONS))
	ann := dialGame(t, c, 1).StartSession("Ann")
	ann.Conn.Send(`10 ff "%s"`, tokenWithID(t, "Ann", "user-1", steamID))
	ann.Next()
	ann.Join(c.ChannelOwnedBy(0, "room")) // so that the other node has heard of the token
	expectHolder(t, connections.next().GetConnected().GetPeer(), " verified=false subject= id=")

	c.Crash(1)
	expectHolder(t, connections.nextBesidesMissed().GetAway().GetPeer(), "Ann verified=true subject=user-1 id=")
	c.Settle()
	expectHolder(t, onlyPeer(t, c.Nodes[0]), "Ann verified=true subject=user-1 id=")
	ann.Move(dialGame(t, c, 0))
	expectHolder(t, connections.nextBesidesMissed().GetResumed().GetPeer(), "Ann verified=true subject=user-1 id="+steamID)
}

func TestAnEarlierTicketCannotShedTheSubject(t *testing.T) {
	c := start(t, 1, tokentest.Accepted(t), func(c *node.Config) { c.ResumeWindow = 10 * time.Minute })
	ann := dialGame(t, c, 0).StartSession("Ann")
	presentOnWire := func(token string) {
		ann.Conn.Send(`10 ff "%s"`, token)
		ann.Next()
	}
	presentOnWire(tokenWithID(t, "", "", "1"))
	earlier := ann.Ticket
	presentOnWire(tokenWithID(t, "", "user-1", "2"))
	ann.Ticket = earlier
	ann.Move(dialGame(t, c, 0))
	presentOnWire(tokenWithID(t, "", "user-2", "3"))
	expectHolder(t, onlyPeer(t, c.Nodes[0]), "Ann verified=false subject=user-1 id=")
}
