package node

import (
	"context"
	"crypto/tls"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/internal/keyfile"
	"github.com/bobbin-relay/bobbin/internal/reload"
)

// Reload has the node read its files again now, and reopen those that it writes. It does not block.
func (n *Node) Reload() {
	n.log.Info("reloading files")
	for _, reloader := range n.reloaders {
		reloader()
	}
}

func (n *Node) onReload(reloader func()) { n.reloaders = append(n.reloaders, reloader) }

// watchFiles hands apply the files' contents now, and whenever they change.
func (n *Node) watchFiles(apply func(contents [][]byte) error, paths ...string) error {
	watcher, err := n.overlay.Load(apply, paths...)
	if err == nil {
		n.runWatcher(watcher)
	}
	return err
}

func (n *Node) runWatcher(watcher *reload.Watcher) {
	n.onReload(watcher.Reload)
	n.background(func(ctx context.Context) { watcher.Run(ctx, n.log) })
}

func (n *Node) warnAboutFile(path string, warnings []string) {
	for _, warning := range warnings {
		n.log.Warn("check this file", "file", path, "cause", warning)
	}
}

// watchKeyPair returns a GetCertificate that follows the two files.
func (n *Node) watchKeyPair(certFile, keyFile string) (func(*tls.ClientHelloInfo) (*tls.Certificate, error), error) {
	var current atomic.Pointer[tls.Certificate]
	err := n.watchFiles(func(contents [][]byte) error {
		pair, err := keyfile.KeyPair(contents[0], contents[1])
		if err == nil {
			current.Store(&pair)
		}
		return err
	}, certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("load the TLS certificate: %w", err)
	}
	return func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current.Load(), nil }, nil
}

// watchTokens follows a file of bearer tokens. It returns nil if there is no file.
func (n *Node) watchTokens(path string) (*bearer.Tokens, error) {
	if path == "" {
		return nil, nil
	}
	tokens := new(bearer.Tokens)
	return tokens, n.watchFiles(func(contents [][]byte) error {
		if err := tokens.Load(contents[0]); err != nil {
			return err
		}
		if slices.ContainsFunc(reload.Lines(contents[0]), keyfile.LooksLikeComment) {
			n.warnAboutFile(path, []string{"a line looks like a comment, but is used as a token"})
		}
		return nil
	}, path)
}
