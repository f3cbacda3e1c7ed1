package controllers

import (
	"context"
	"fmt"
	"sync"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/internal/reload"
)

const adminTokenKey = "admin-token"

// An adminToken caches the token from the release's Secret.
type adminToken struct {
	reader client.Reader
	secret client.ObjectKey

	mu    sync.Mutex
	value string
	fresh bool
}

// get falls back on the last token if the Secret cannot be read, since the relays still accept that one.
func (t *adminToken) get(ctx context.Context) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.fresh {
		return t.value, nil
	}
	value, err := t.read(ctx)
	if err == nil {
		t.value, t.fresh = value, true
	}
	if t.value == "" {
		return "", err
	}
	return t.value, nil
}

// invalidate makes the next get read the Secret again.
func (t *adminToken) invalidate() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.fresh = false
}

func (t *adminToken) read(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	var secret corev1.Secret
	if err := t.reader.Get(ctx, t.secret, &secret); err != nil {
		return "", fmt.Errorf("read the admin token: %w", err)
	}
	lines := reload.Lines(secret.Data[adminTokenKey])
	if len(lines) == 0 {
		return "", fmt.Errorf("the Secret %s has no %s", t.secret.Name, adminTokenKey)
	}
	return string(lines[0]), nil
}
