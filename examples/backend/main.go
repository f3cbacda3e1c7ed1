// Backend is a game's server side in small: a matchmaker that mints tokens, and a referee.
//
// A player sends the server the text "play". When two have, a channel is created
// for them, and each is told its name and a token. There they send steps of 1 to 3
// as numbers. The channel's properties show the race, and the first to reach 10 wins.
//
//	head -c 32 /dev/urandom | base64 > token-key
//	bobbin serve --backend-listen 127.0.0.1:9122 --token-key-file token-key --require-token &
//	go run ./examples/backend -token-key-file token-key
package main

import (
	"context"
	"flag"
	"log"
	"os"
	"os/signal"
	"strings"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
)

func main() {
	addr := flag.String("relay", "127.0.0.1:9122", "any node's --backend-listen")
	keyFile := flag.String("token-key-file", "token-key", "the relay's --token-key-file, or its private half")
	flag.Parse()
	key, err := os.ReadFile(*keyFile)
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err = run(ctx, *addr, os.Getenv("BACKEND_TOKEN"), key, func() { log.Print("waiting for players") })
	interrupted := ctx.Err() != nil
	stop()
	if !interrupted {
		log.Fatal(err)
	}
}

// run ends when a stream does. Whatever restarts the program thus subscribes again.
func run(ctx context.Context, addr, backendToken string, key []byte, ready func()) error {
	conn, err := grpc.NewClient(addr, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(5<<20))) // above the relay's --max-message-bytes
	if err != nil {
		return err
	}
	defer conn.Close()
	relay, channels := backendv1.NewBackendServiceClient(conn), backendv1.NewChannelServiceClient(conn)
	tasks, ctx := errgroup.WithContext(metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+strings.TrimSpace(backendToken)))

	// A matchmaker must see all who wait. Referees need only whole matches, so any number can share them.
	requests, err := subscribe(ctx, relay, &backendv1.SubscribeRequest{
		Feeds: []backendv1.Feed{backendv1.Feed_FEED_CONNECTIONS, backendv1.Feed_FEED_SERVER_MESSAGES},
	})
	if err != nil {
		return err
	}
	moves, err := subscribe(ctx, relay, &backendv1.SubscribeRequest{
		Feeds: []backendv1.Feed{backendv1.Feed_FEED_MEMBERSHIP, backendv1.Feed_FEED_CHANNEL_MESSAGES}, ChannelPrefix: matchPrefix, Group: "referees",
	})
	if err != nil {
		return err
	}
	tasks.Go(func() error {
		return follow(ctx, requests, (&matchmaker{relay: relay, channels: channels, key: key}).handle)
	})
	tasks.Go(func() error { return follow(ctx, moves, (&referee{relay: relay, channels: channels}).handle) })
	ready()
	return tasks.Wait()
}

// subscribe waits for the first event, from which on none is left out.
func subscribe(ctx context.Context, relay backendv1.BackendServiceClient, request *backendv1.SubscribeRequest) (backendv1.BackendService_SubscribeClient, error) {
	stream, err := relay.Subscribe(ctx, request)
	if err == nil {
		_, err = stream.Recv()
	}
	return stream, err
}

func follow(ctx context.Context, stream backendv1.BackendService_SubscribeClient, handle func(context.Context, *backendv1.Event) error) error {
	for {
		response, err := stream.Recv()
		if err != nil {
			return err
		}
		// A player may be gone by the time of the answer, which is no reason to stop.
		if err := handle(ctx, response.GetEvent()); err != nil {
			log.Print(err)
		}
	}
}
