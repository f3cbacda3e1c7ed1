package main

import (
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	backendv1 "github.com/bobbin-relay/bobbin/api/backend/v1"
	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// startDev runs `bobbin dev` on free ports until the test ends, and returns what it printed.
func startDev(t *testing.T, flags ...string) string {
	t.Helper()
	out := new(nodetest.Log)
	root := newRootCommand()
	root.SetArgs(append([]string{"dev", "--nodes=2", "--port=0", "--admin-port=0", "--demo-port=0"}, flags...))
	root.SetIn(strings.NewReader(""))
	root.SetOut(out)
	root.SetErr(io.Discard)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := root.ExecuteContext(t.Context()); err != nil {
			fmt.Fprintln(out, "error:", err)
		}
	}()
	t.Cleanup(func() { <-ended })
	nodetest.Eventually(t, "it has started or failed", func() bool { return regexp.MustCompile("Ctrl-C|error:").MatchString(out.String()) })
	return out.String()
}

func TestDevServesBackendsAndChecksTokens(t *testing.T) {
	t.Parallel()
	key := nodetest.SecretFile(t)
	welcome := startDev(t, "--backend-listen=:0", "--telehash-listen=:0", "--require-token", "--token-key-file="+key)
	rows := regexp.MustCompile(`node-\d +(\S+) +http\S+ +(127\.0\.0\.1:\d+) +127\.0\.0\.1:\d+\n`).FindAllStringSubmatch(welcome, -1)
	if len(rows) != 2 || !strings.Contains(welcome, "--token ") {
		t.Fatalf("it printed:\n%s", welcome)
	}
	ctx, cancel := context.WithTimeout(t.Context(), nodetest.Patience)
	defer cancel()
	join := func(token string) error {
		player, err := client.Dial(ctx, rows[0][1], client.Options{Name: "Ann", Token: token, NoUDP: true, Timeout: nodetest.Patience})
		if err != nil {
			return err
		}
		t.Cleanup(func() { player.Close() })
		_, err = player.Join(ctx, "lobby")
		return err
	}
	if err := join(""); !strings.Contains(fmt.Sprint(err), "token") {
		t.Errorf("a join without a token gives %v", err)
	}
	var token strings.Builder
	if err := runBobbin(ctx, &token, "token", "--token-key-file", key, "lobby"); err != nil {
		t.Fatal(err)
	}
	if err := join(strings.TrimSpace(token.String())); err != nil {
		t.Fatal(err)
	}

	conn, err := grpc.NewClient(rows[1][2], grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	nodetest.Eventually(t, "a backend on the other node sees Ann", func() bool {
		list, err := backendv1.NewBackendServiceClient(conn).ListPeers(ctx, &backendv1.ListPeersRequest{Channel: "lobby"})
		return err == nil && len(list.GetPeers()) == 1
	})
}

func TestDevHasDirectAddressesUnlessToldOtherwise(t *testing.T) {
	t.Parallel()
	examine := func(flags ...string) (string, error) {
		row := regexp.MustCompile(`node-1 +(\S+) +(http\S+)`).FindStringSubmatch(startDev(t, flags...))
		if row == nil {
			t.Fatal("it has not started")
		}
		var report strings.Builder
		err := runBobbin(t.Context(), &report, "doctor", row[1], "--direct", "--admin", row[2], "--timeout", nodetest.Patience.String())
		return report.String(), err
	}
	report, err := examine()
	if err != nil || strings.Count(report, " leads to node-1") != 2 || strings.Count(report, " leads to node-2") != 2 {
		t.Errorf("by default the doctor says %v after\n%s", err, report)
	}
	report, err = examine("--gather=false")
	if err == nil || !strings.Contains(report, "no node has a direct address") {
		t.Errorf("without gathering the doctor says %v after\n%s", err, report)
	}
}

func TestDevTakesEachFlagOfServeOrSaysWhyNot(t *testing.T) {
	t.Parallel()
	dev := newDevCommand()
	newServeCommand().Flags().VisitAll(func(f *pflag.Flag) {
		if dev.Flag(f.Name) != nil {
			return
		}
		err := runBobbin(t.Context(), io.Discard, "dev", "--"+f.Name+"=x")
		if !strings.Contains(fmt.Sprint(err), "sets --"+f.Name+" for each node") {
			t.Errorf("--%s gives %v", f.Name, err)
		}
	})
}

func TestDevRefusesBadListeners(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]string{
		"--backend-listen=9122":   "--backend-listen",
		"--sockety-listen=:65530": "--sockety-listen",
		"--backend-hooks=join":    "--backend-hooks needs --backend-listen",
	} {
		if got := startDev(t, flag); !strings.Contains(got, "error: "+want) {
			t.Errorf("%s gives %q", flag, got)
		}
	}
}
