package client_test

import (
	"crypto/tls"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

const moveToNode = `{"notice":"move","to":["ws://node:1/","tls://node:2","tcp://node:3"]}`

func TestDatagramsFollowAMoveAndTheNextConnectionDoesNot(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, old, _ := s.seatedResumable(client.Options{UDPAddr: "balancer:9"})
		old.notice(moveToNode)
		direct := s.resume()
		clienttest.Expect[client.Interrupted](t, c)
		expectEvents(t, c, client.Resumed{Addr: "tcp://node:3"})
		// A pipe's remote address is "pipe".
		if udp := <-s.dials; direct.addr != "tcp node:3" || udp.addr != "udp pipe" {
			t.Errorf("the client moved to %s and %s", direct.addr, udp.addr)
		}
		direct.Close()
		if next := <-s.dials; next.addr != "tcp relay:6121" {
			t.Errorf("the next connection went to %s", next.addr)
		}
	})
}

func TestANodeThatCannotBeReachedIsTriedOnce(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, old, _ := s.seatedResumable(client.Options{})
		s.down["node:3"] = true
		old.notice(moveToNode)
		time.Sleep(2500 * time.Millisecond)
		clienttest.Send(t, room, client.Text(0, "on"))
		old.expect("20 05 00 03 00 'on'")
		expectEvents(t, c)
		if len(s.dials) > 0 {
			t.Errorf("the client dialed %s", (<-s.dials).addr)
		}
	})
}

func TestLosingTheConnectionEndsADialToANode(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		_, _, old, _ := s.seatedResumable(client.Options{})
		old.notice(moveToNode)
		<-s.dials
		old.Close()
		synctest.Wait()
		if len(s.dials) != 1 || (<-s.dials).addr != "tcp relay:6121" {
			t.Error("the client has not dialed the game's address at once")
		}
	})
}

func TestTheServerNameFollowsAMove(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		_, _, old, _ := s.seatedResumable(client.Options{TLS: &tls.Config{ServerName: "game.example"}})
		old.notice(`{"notice":"move","to":["ws://node.example:1/","tls://node.example:2"]}`)
		var name string
		_ = tls.Server(<-s.dials, &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			name = hello.ServerName
			return nil, nil
		}}).Handshake() // It fails, as there is no certificate.
		if name != "node.example" {
			t.Errorf("the client asked for %q", name)
		}
	})
}
