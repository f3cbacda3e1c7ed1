// Player is a game for the upgrade test. It is built with each version's Go client, so it may use
// only what the release has. The type player in ../../player_test.go describes its input and output.
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bobbin-relay/bobbin/client"
)

func main() {
	ctx := context.Background()
	var relay atomic.Value
	relay.Store(os.Args[2])
	c, err := client.Dial(ctx, os.Args[2], client.Options{
		Name: os.Args[1], Timeout: time.Minute, ReconnectFor: time.Minute,
		Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, relay.Load().(string))
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	go report(c)
	var rooms []*client.Channel
	for _, name := range os.Args[3:] {
		room, err := c.Join(ctx, name)
		if err != nil {
			log.Fatal(err)
		}
		rooms = append(rooms, room)
	}
	fmt.Println("ready")
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		command, argument, _ := strings.Cut(input.Text(), " ")
		if command == "relay" {
			relay.Store(argument)
			fmt.Println("redirected")
			continue
		}
		n, _ := strconv.Atoi(argument)
		for _, room := range rooms {
			_ = room.Send(ctx, client.Number(0, int32(n))) // the others notice what is missing
		}
	}
}

func report(c *client.Client) {
	for event := range c.Events() {
		switch e := event.(type) {
		case client.Received:
			n, _ := e.Number()
			fmt.Println("heard", e.From.Name, e.Channel.Name(), n)
		case client.PeerLeft:
			fmt.Println("left", e.Peer.Name, e.Channel.Name())
		case client.Left:
			fmt.Println("removed", e.Channel.Name(), e.Reason)
		case client.Disconnected:
			fmt.Println("disconnected", e.Err)
		}
	}
	log.Fatal(c.Err())
}
