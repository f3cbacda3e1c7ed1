package client_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"time"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/internal/node"
)

func Example() {
	addr, stop := startRelay() // Or "127.0.0.1:6121", from `bobbin dev`.
	defer stop()
	ctx := context.Background()

	ann, err := client.Dial(ctx, addr, client.Options{Name: "Ann", Timeout: time.Minute})
	check(err)
	defer ann.Close()
	_, err = ann.Join(ctx, "lobby")
	check(err)

	bob, err := client.Dial(ctx, "ws://"+addr, client.Options{Name: "Bob", Timeout: time.Minute})
	check(err)
	lobby, err := bob.Join(ctx, "lobby")
	check(err)
	check(lobby.Send(ctx, client.Text(0, "hello")))
	bob.Close()

	for event := range ann.Events() {
		switch e := event.(type) {
		case client.PeerJoined:
			fmt.Println(e.Peer.Name, "joined", e.Channel.Name())
		case client.Received:
			fmt.Println(e.From.Name, "says", e.Text())
		case client.PeerLeft:
			fmt.Println(e.Peer.Name, "left")
			return
		}
	}
	// Output:
	// Bob joined lobby
	// Bob says hello
	// Bob left
}

func startRelay() (addr string, stop func()) {
	config := node.DefaultConfig()
	config.Listen = "127.0.0.1:0"
	config.Admin.Listen = "127.0.0.1:0"
	config.Logger = slog.New(slog.DiscardHandler)
	n, err := node.Start(config)
	check(err)
	<-n.Ready()
	return n.Addr(node.GameListener), n.Abort
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
