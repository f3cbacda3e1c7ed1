package fleet

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/bobbin-relay/bobbin/internal/relayaddr"
)

// BuildNATS builds the nats-server that the module around the working directory pins, and returns its path.
func BuildNATS(ctx context.Context) (string, error) {
	module, err := goCommand(ctx, "env", "GOMOD")
	if err != nil {
		return "", err
	}
	return goCommand(ctx, "-C", filepath.Join(filepath.Dir(module), "tools", "nats"), "tool", "-n", "nats-server")
}

func goCommand(ctx context.Context, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("build nats-server: %w: %s", err, &stderr)
	}
	return strings.TrimSpace(string(output)), nil
}

// StartNATS runs servers with their default settings, in a full mesh if there are several.
func StartNATS(ctx context.Context, program string, setup Setup) (*Fleet, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	f, err := newFleet([]string{program})
	var routes, shared []string
	if err == nil && setup.TLS {
		shared, err = f.secureWebSocketFlags()
	}
	for err == nil && len(f.Addrs) < setup.Nodes {
		flags := []string{"--addr=127.0.0.1", "--port=-1", "--ports_file_dir=" + f.folder}
		if setup.Nodes > 1 {
			flags = append(flags, "--cluster=nats://127.0.0.1:-1", "--cluster_name=bench", "--routes="+strings.Join(routes, ","))
		}
		var ports natsPorts
		ports, err = f.addNATS(ctx, append(flags, shared...))
		if err == nil {
			f.Addrs = append(f.Addrs, ports.clientAddr())
			routes = append(routes, ports.Cluster...)
		}
	}
	if err != nil {
		f.Close()
		return nil, fmt.Errorf("start nats-server: %w", err)
	}
	return f, nil
}

// natsPorts is the file that a server writes once it listens.
type natsPorts struct{ NATS, Cluster, WebSocket []string }

func (p natsPorts) clientAddr() relayaddr.Addr {
	if len(p.WebSocket) > 0 {
		return relayaddr.Addr{HostPort: strings.TrimPrefix(p.WebSocket[0], "wss://")}
	}
	return relayaddr.Addr{HostPort: strings.TrimPrefix(p.NATS[0], "nats://")}
}

// secureWebSocketFlags name a configuration file, since nats-server has no flags for WebSocket.
func (f *Fleet) secureWebSocketFlags() ([]string, error) {
	certFile, keyFile, err := f.makeCertificate()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(f.folder, "nats.conf")
	config := fmt.Sprintf("websocket {host: \"127.0.0.1\", port: -1, tls {cert_file: %q, key_file: %q}}\n", certFile, keyFile)
	return []string{"--config=" + path}, os.WriteFile(path, []byte(config), 0o600)
}

func (f *Fleet) addNATS(ctx context.Context, flags []string) (ports natsPorts, err error) {
	log, err := os.CreateTemp(f.folder, "log")
	if err != nil {
		return ports, err
	}
	defer log.Close()
	cmd := exec.Command(f.command[0], flags...)
	cmd.Stderr = log
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		return ports, err
	}
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait() // its log says more
		close(exited)
	}()
	f.trackProcess(cmd.Process.Pid, func() {
		_ = cmd.Process.Kill() // fails only if it has ended already
		<-exited
	})
	for {
		if files, _ := filepath.Glob(filepath.Join(f.folder, fmt.Sprintf("*_%d.ports", cmd.Process.Pid))); len(files) > 0 {
			if content, _ := os.ReadFile(files[0]); json.Unmarshal(content, &ports) == nil && len(ports.NATS) > 0 {
				return ports, nil
			}
		}
		select {
		case <-exited:
			said, _ := os.ReadFile(log.Name())
			return ports, errors.New("it has exited: " + string(said))
		case <-ctx.Done():
			return ports, ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
}
