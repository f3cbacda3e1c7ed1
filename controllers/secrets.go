package controllers

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/bobbin-relay/bobbin/internal/reload"
	"github.com/bobbin-relay/bobbin/relay/telehash/identity"
)

// The chart replaces these two rules with ones for the release's own Secrets.
// +kubebuilder:rbac:groups="",resources=secrets,verbs=create,namespace=bobbin
// +kubebuilder:rbac:groups="",resources=secrets,resourceNames=bobbin;bobbin-telehash,verbs=get,namespace=bobbin

const adminTokenKey = "admin-token"

// createSecrets never changes a Secret that exists: new values would split old
// pods from new ones. The Secrets have no owner, so they outlive the release.
func createSecrets(ctx context.Context, reader client.Reader, writer client.Writer, config Config) error {
	ctx, cancel := context.WithTimeout(ctx, apiTimeout)
	defer cancel()
	var wanted []*corev1.Secret
	if config.CreateSecret {
		wanted = append(wanted, newSecret(config, config.Secret, map[string][]byte{
			"cluster-secret": randomSecret(), adminTokenKey: randomSecret(), "backend-token": randomSecret(),
		}))
	}
	if config.TelehashSecret != "" {
		wanted = append(wanted, newSecret(config, config.TelehashSecret, map[string][]byte{"telehash-key": identity.Generate().Marshal()}))
	}
	for _, secret := range wanted {
		if err := createOnce(ctx, reader, writer, secret); err != nil {
			return fmt.Errorf("create the Secret %s: %w", secret.Name, err)
		}
	}
	return nil
}

func createOnce(ctx context.Context, reader client.Reader, writer client.Writer, secret *corev1.Secret) error {
	var existing corev1.Secret
	err := reader.Get(ctx, client.ObjectKeyFromObject(secret), &existing)
	if apierrors.IsNotFound(err) {
		err = writer.Create(ctx, secret)
		if err == nil {
			logr.FromContextOrDiscard(ctx).Info("created a Secret", "name", secret.Name)
		}
		return client.IgnoreAlreadyExists(err) // another replica was first
	}
	if err != nil {
		return err
	}
	for key := range secret.Data {
		if len(existing.Data[key]) == 0 {
			return fmt.Errorf("it exists already, without the key %s; add the key or delete the Secret", key)
		}
	}
	return nil
}

func newSecret(config Config, name string, data map[string][]byte) *corev1.Secret {
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: config.Namespace, Name: name, Labels: map[string]string{
			nameLabel: "bobbin", releaseLabel: config.Release, "app.kubernetes.io/managed-by": operatorName,
		}},
		Data: data,
	}
}

func randomSecret() []byte { return []byte(strings.ToLower(rand.Text() + rand.Text())) }

func readAdminToken(ctx context.Context, reader client.Reader, config Config) (string, error) {
	var secret corev1.Secret
	if err := reader.Get(ctx, client.ObjectKey{Namespace: config.Namespace, Name: config.Secret}, &secret); err != nil {
		return "", fmt.Errorf("read the admin token: %w", err)
	}
	lines := reload.Lines(secret.Data[adminTokenKey])
	if len(lines) == 0 {
		return "", fmt.Errorf("the Secret %s has no %s", config.Secret, adminTokenKey)
	}
	return string(lines[0]), nil
}
