package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/client-go/rest"

	"github.com/bobbin-relay/bobbin/cluster"
)

const (
	secretPollInterval = time.Second
	secretReadTimeout  = 10 * time.Second
)

// followSecrets keeps mounted Secrets up to date during a drain. The kubelet stops
// updating a pod's volumes once it terminates, so the node would miss a change of
// the cluster secret and be cut off, together with its players.
func (n *Node) followSecrets(config *rest.Config, c PolicyConfig) error {
	config = rest.CopyConfig(config)
	config.NegotiatedSerializer = serializer.NewCodecFactory(runtime.NewScheme()).WithoutConversion()
	config.QPS = -1 // the interval bounds the rate
	api, err := rest.UnversionedRESTClientFor(config)
	if err != nil {
		return err
	}
	for folder, name := range c.Secrets {
		if problems := validation.IsDNS1123Subdomain(name); len(problems) > 0 {
			return fmt.Errorf("%q cannot be a Secret's name: %s", name, strings.Join(problems, "; "))
		}
		if _, err := os.ReadDir(folder); err != nil {
			return fmt.Errorf("give each as FOLDER=SECRET: %w", err)
		}
		mount := secretMount{api: api, namespace: c.Namespace, name: name, folder: folder}
		n.background(func(ctx context.Context) { n.pollSecret(ctx, mount) })
	}
	return nil
}

func (n *Node) pollSecret(ctx context.Context, mount secretMount) {
	ticker := time.NewTicker(secretPollInterval)
	defer ticker.Stop()
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if n.hub.State() != cluster.Draining {
			continue
		}
		files, err := mount.read(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			n.log.Warn("cannot read a Secret, so this draining node would miss a change to it", "secret", mount.name, "cause", err)
		}
		failing = err != nil
		n.overlay.Set(files)
	}
}

// A secretMount is a Secret whose keys are the files of a folder.
type secretMount struct {
	api                     rest.Interface
	namespace, name, folder string
}

// read returns what the files should hold, by path.
func (m secretMount) read(ctx context.Context) (map[string][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, secretReadTimeout)
	defer cancel()
	body, err := m.api.Get().AbsPath("/api/v1").Namespace(m.namespace).Resource("secrets").Name(m.name).DoRaw(ctx)
	if err != nil {
		return nil, err
	}
	var secret struct {
		Data map[string][]byte `json:"data"`
	}
	if json.Unmarshal(body, &secret) != nil {
		return nil, errors.New("the answer is not a Secret") // the decoder's error could quote the secret
	}
	files := map[string][]byte{}
	for key, content := range secret.Data {
		files[filepath.Join(m.folder, key)] = content
	}
	return files, nil
}
