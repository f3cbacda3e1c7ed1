//go:build compat

package compat

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"sync"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"

	"github.com/bobbin-relay/bobbin/client"
	"github.com/bobbin-relay/bobbin/client/clienttest"
	"github.com/bobbin-relay/bobbin/internal/node"
	"github.com/bobbin-relay/bobbin/internal/nodeproc"
	"github.com/bobbin-relay/bobbin/internal/testutil/nodetest"
)

// A secretStore is as much of the Kubernetes API as an operator needs to create or accept its Secrets.
type secretStore struct {
	mu      sync.Mutex
	secrets map[string]*corev1.Secret
	// found counts the reads of each Secret that exists.
	found map[string]int
}

// handler calls done when the operator has finished with the Secrets and asks for the RelayChannels.
func (s *secretStore) handler(t *testing.T, done func()) http.Handler {
	scheme := runtime.NewScheme()
	check(t, corev1.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme).UniversalDeserializer()
	mux := http.NewServeMux()
	for path, page := range map[string]string{
		"/api":    `{"versions":["v1"]}`,
		"/apis":   `{"groups":[{"name":"bobbin.dev","versions":[{"groupVersion":"bobbin.dev/v1alpha1","version":"v1alpha1"}]}]}`,
		"/api/v1": `{"groupVersion":"v1","resources":[{"name":"secrets","kind":"Secret","namespaced":true},{"name":"pods","kind":"Pod","namespaced":true}]}`,

		"/apis/bobbin.dev/v1alpha1": `{"groupVersion":"bobbin.dev/v1alpha1","resources":[{"name":"relaychannels","kind":"RelayChannel","namespaced":true}]}`,
	} {
		mux.HandleFunc("GET "+path, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, page) })
	}
	mux.HandleFunc("GET /apis/bobbin.dev/v1alpha1/namespaces/games/relaychannels", func(http.ResponseWriter, *http.Request) { done() })
	mux.HandleFunc("GET /api/v1/namespaces/games/secrets/{name}", func(w http.ResponseWriter, r *http.Request) {
		secret := s.secrets[r.PathValue("name")]
		if secret == nil {
			http.NotFound(w, r)
			return
		}
		s.found[secret.Name]++
		_ = json.NewEncoder(w).Encode(secret) // the operator reports a broken answer
	})
	mux.HandleFunc("POST /api/v1/namespaces/games/secrets", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a partial body fails to decode
		secret := new(corev1.Secret)
		if _, _, err := decoder.Decode(body, nil, secret); err != nil || s.secrets[secret.Name] != nil {
			http.Error(w, fmt.Sprint("cannot store the Secret: ", err), http.StatusBadRequest)
			return
		}
		s.secrets[secret.Name] = secret
		_ = json.NewEncoder(w).Encode(secret) // as above
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		mux.ServeHTTP(w, r)
	})
}

// runOperator runs a tree's operator until it has created or accepted its Secrets.
func (s *secretStore) runOperator(t *testing.T, tr tree) error {
	finished := make(chan struct{})
	api := httptest.NewServer(s.handler(t, sync.OnceFunc(func() { close(finished) })))
	defer api.Close()
	kubeconfig := nodetest.WriteFile(t, "kubeconfig", fmt.Sprintf(`{"apiVersion":"v1","kind":"Config","current-context":"c",
		"contexts":[{"name":"c","context":{"cluster":"c"}}],"clusters":[{"name":"c","cluster":{"server":%q}}]}`, api.URL))
	var output bytes.Buffer
	operator := exec.CommandContext(clienttest.Context(t), tr.path("bin/bobbin-operator"), "--kubeconfig="+kubeconfig, "--namespace=games",
		"--telehash-secret=bobbin-telehash", "--leader-elect=false", "--metrics-listen=0", "--health-listen=0")
	operator.Stderr = &output
	check(t, operator.Start())
	exited := make(chan struct{})
	go func() {
		_ = operator.Wait() // its output says why
		close(exited)
	}()
	select {
	case <-finished:
		_ = operator.Process.Kill() // fails only if it has ended already
	case <-exited:
	}
	<-exited
	select {
	case <-finished:
		return nil
	default:
		return errors.New("the operator does not get past its Secrets:\n" + output.String())
	}
}

// fileFlags gives a node each value in the Secrets. The flag for the key KEY is --KEY-file.
func (s *secretStore) fileFlags(t *testing.T) []string {
	var flags []string
	for _, secret := range s.secrets {
		for key, value := range secret.Data {
			flags = append(flags, "--"+key+"-file="+nodetest.WriteFile(t, key, string(value)))
		}
	}
	return flags
}

func TestStoredSecrets(t *testing.T) {
	t.Parallel()
	store := &secretStore{secrets: map[string]*corev1.Secret{}, found: map[string]int{}}
	check(t, store.runOperator(t, released))
	if len(store.secrets) != 2 {
		t.Fatalf("the released operator creates %d Secrets, want 2", len(store.secrets))
	}

	t.Run("today's operator accepts them", func(t *testing.T) {
		clear(store.found)
		check(t, store.runOperator(t, today))
		for name := range store.secrets {
			if store.found[name] == 0 {
				t.Errorf("it does not use the Secret %s as the release left it", name)
			}
		}
	})

	t.Run("today's relay reads them as the release does", func(t *testing.T) {
		nodes := nodetest.StartProcesses(t, 0, append(store.fileFlags(t), "--telehash-listen=127.0.0.1:0", "--backend-listen=127.0.0.1:0")...)
		before, after := nodes.AddProgram(released.bobbin()), nodes.AddProgram(today.bobbin())
		_, lobby := clienttest.Join(t, before.Addr(node.GameListener), "Ann", "lobby")
		bob, _ := clienttest.Join(t, after.Addr(node.GameListener), "Bob", "lobby")
		clienttest.Send(t, lobby, client.Text(0, "hello"))
		clienttest.ExpectText(t, bob, "hello")

		adminToken := nodetest.WriteFile(t, "token", string(store.secrets["bobbin"].Data["admin-token"]))
		mustRun(t, "", released.bobbin(), "nodes", "--admin="+after.Addr(node.AdminListener), "--admin-token-file="+adminToken)
		check(t, compareHashnames(before, after))
	})

	t.Run("the check notices a Secret that lacks a needed key", func(t *testing.T) {
		delete(store.secrets["bobbin"].Data, "cluster-secret")
		wantFailure(t, store.runOperator(t, today), "cluster-secret")
	})
}

// compareHashnames reports nodes that show telehash clients different identities.
func compareHashnames(before, after *nodeproc.Process) error {
	pattern := regexp.MustCompile(`"hashname":"\w+"`)
	old, now := pattern.FindString(before.Log()), pattern.FindString(after.Log())
	if old == "" || old != now {
		return fmt.Errorf("the telehash identity was %s and is %s", old, now)
	}
	return nil
}

func TestStoredTelehashKey(t *testing.T) {
	t.Parallel()
	flags := optionalListeners(t) // with a key from the released program
	before := startNode(t, released, flags...)
	check(t, compareHashnames(before, startNode(t, today, flags...)))

	t.Run("the check notices another identity", func(t *testing.T) {
		wantFailure(t, compareHashnames(before, startNode(t, today, optionalListeners(t)...)), "the telehash identity was")
	})
}
