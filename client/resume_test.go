package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
)

const (
	offer        = "00  a0 23 'Bobbin Go +channels +gather +resume'"
	secretTicket = "secret-ticket"
)

// seatedResumable is seated for a resumable session. It returns the UDP socket too, if the options have its address.
func (s *script) seatedResumable(options client.Options) (c *client.Client, room *client.Channel, tcp, udp *socket) {
	s.resumable = true
	options.Name, options.ReconnectFor = "Bob", time.Minute
	dialed := s.start(options)
	tcp = <-s.dials
	tcp.expect(offer + "00 0b 00 'revision 3'")
	tcp.notice(`{"notice":"session","ticket":"` + secretTicket + `","window":30000,"udp":"f001"}`)
	tcp.say("00 06 00 01 01 00 'hi'")
	tcp.expect(probe)
	tcp.notice(probeAnswer)
	if options.UDPAddr != "" {
		udp = s.welcomeUDP("f0 01")
	}
	tcp.name("Bob")
	c = must(dialed())
	tcp.notice(`{"notice":"seat","channel":3,"seat":"S","mark":"M"}`)
	room = s.enterRoom(c, tcp)
	tcp.request(`{"request":"ack","channel":3,"mark":"M"}`)
	return c, room, tcp, udp
}

func (s *script) welcomeUDP(prefix string) *socket {
	udp := <-s.dials
	udp.expect(prefix + "70 01 00")
	udp.say("a0")
	synctest.Wait()
	return udp
}

func (s *socket) request(json string) {
	s.t.Helper()
	s.expect(fmt.Sprintf("10 %02x ff '%s'", 1+len(json), json))
}

// resume takes Bob's next connection, on which the room is channel 9.
func (s *script) resume() *socket {
	tcp := <-s.dials
	tcp.expect(offer + probe)
	tcp.notice(probeAnswer)
	tcp.request(`{"attempt":1,"request":"resume","seats":[{"count":0,"mark":"M","seat":"S","sent":0,"taken":0}],"ticket":"` + secretTicket + `"}`)
	tcp.notice(`{"notice":"session","ticket":"next","window":30000,"udp":"f002"}`)
	tcp.notice(`{"notice":"seat","channel":9,"seat":"S"}`)
	tcp.notice(`{"notice":"resumed"}`)
	return tcp
}

func blastInBackground(room *client.Channel) { go func() { _ = room.Blast(client.Text(0, "x")) }() }

func TestBlastsUseTheConnectionUntilUDPIsBackAfterAResume(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp, udp := s.seatedResumable(client.Options{UDPAddr: "other:7"})
		blastInBackground(room)
		udp.expect("f0 01  20 01 00 00 03 00 'x'")
		tcp.Close()
		tcp = s.resume()
		clienttest.Await[client.Resumed](t, c)
		blastInBackground(room)
		tcp.expect("28 04 00 09 00 'x'")
		udp = s.welcomeUDP("f0 02")
		blastInBackground(room)
		udp.expect("f0 02  20 01 00 00 09 00 'x'")

		tcp.notice(`{"notice":"session","code":"upgrading"}`)
		udp = s.welcomeUDP("")
		blastInBackground(room)
		udp.expect("20 01 00 00 09 00 'x'")
	})
}

func TestAUDPPathThatStopsAnsweringIsReplaced(t *testing.T) {
	scripted(t, func(_ *testing.T, s *script) {
		_, room, tcp, udp := s.seatedResumable(client.Options{UDPAddr: "other:7"})
		go func() { _, _ = io.Copy(io.Discard, udp) }()
		check(room.Blast(client.Text(0, "lost")))
		tcp.expect(probe)
		tcp.notice(probeAnswer)
		udp = s.welcomeUDP("f0 01")
		blastInBackground(room)
		udp.expect("f0 01  20 01 00 00 03 00 'x'")
	})
}

func TestTheBacklogIncludesWhatIsNotYetTaken(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		_, room, tcp, _ := s.seatedResumable(client.Options{})
		go func() { _, _ = io.Copy(io.Discard, tcp) }()
		fill := func() (sent int) {
			ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
			defer cancel()
			for sent < 100 && room.Send(ctx, client.Binary(0, make([]byte, 1<<20))) == nil {
				sent++
			}
			return sent
		}
		before := fill()
		tcp.notice(`{"notice":"mark","channel":3,"mark":"M2","taken":3}`)
		if after := fill(); before != 8 || after != 3 {
			t.Errorf("sent %d MiB, and %d more once 3 were taken", before, after)
		}
	})
}

func TestSendQueuesInTheGapAndTheLossIsSaid(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, room, tcp, _ := s.seatedResumable(client.Options{})
		s.down["relay:6121"] = true
		tcp.Close()
		clienttest.Expect[client.Interrupted](t, c)
		for range 1000 {
			clienttest.Send(t, room, client.Text(0, ""))
		}
		// Printing reads the client without its lock, so the client must be at rest, and take the lock next.
		synctest.Wait()
		printed := fmt.Sprintf("%+v %+v", c, room)
		c.Channels()
		if strings.Contains(printed, secretTicket) {
			t.Errorf("the ticket is in %s", printed)
		}
		lost := clienttest.Expect[client.Disconnected](t, c)
		wantError(t, lost.Err, "resume: connect to relay: relay:6121 is down")
		if lost.Unconfirmed != 1000 || !errors.Is(lost.Err, client.ErrDisconnected) {
			t.Errorf("got %+v", lost)
		}
		wantError(t, clienttest.Ended(t, c), "gave up after 1m0s")
	})
}

func TestAGameThatReadsNoEventsDoesNotResume(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp, _ := s.seatedResumable(client.Options{EventQueue: 1})
		tcp.say("10 02 00 'a'  10 02 00 'b'")
		time.Sleep(time.Hour)
		if len(s.dials) > 0 {
			t.Error("the client made another connection")
		}
		clienttest.ExpectText(t, c, "a")
		clienttest.ExpectText(t, c, "b")
	})
}

func TestAMessageThatArrivesSlowlyIsNoSilence(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp, _ := s.seatedResumable(client.Options{})
		tcp.say("10 15 00")
		for range 20 {
			time.Sleep(2 * time.Second)
			tcp.say("'x'")
		}
		expectEvents(t, c, client.Received{Message: client.Text(0, strings.Repeat("x", 20)), FromServer: true})
	})
}

func TestCloseGivesUpOnAnInterruptedSession(t *testing.T) {
	scripted(t, func(t *testing.T, s *script) {
		c, _, tcp, _ := s.seatedResumable(client.Options{})
		s.down["relay:6121"] = true
		tcp.Close()
		clienttest.Expect[client.Interrupted](t, c)
		began := time.Now()
		c.Close()
		if took := time.Since(began); took != 3*time.Second || !errors.Is(clienttest.Ended(t, c), client.ErrClosed) {
			t.Errorf("closing took %s of simulated time, and ended with %v", took, c.Err())
		}
	})
}
