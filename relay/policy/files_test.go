package policy

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/internal/reload"
	"github.com/bobbin-relay/bobbin/internal/testutil/spectest"
	"github.com/bobbin-relay/bobbin/relay/channel"
)

// A follower is a running Files, in a synctest bubble.
type follower struct {
	t      *testing.T
	source *Files

	mu       sync.Mutex
	log      bytes.Buffer
	catalogs []*channel.Catalog
}

func (f *follower) publish(c *channel.Catalog) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.catalogs = append(f.catalogs, c)
}

func (f *follower) published() []*channel.Catalog {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.catalogs
}

func (f *follower) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.Write(line)
}

func (f *follower) logged() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.String()
}

func follow(t *testing.T, path string) *follower {
	f := &follower{t: t}
	source, err := OpenFiles(path, slog.New(slog.NewTextHandler(f, nil)), f.publish)
	if err != nil {
		t.Fatal(err)
	}
	f.source = source
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	go source.Run(ctx)
	return f
}

func (f *follower) rules(key string) channel.Rules {
	catalogs := f.published()
	return catalogs[len(catalogs)-1].Lookup(key)
}

func (f *follower) expectMaxPeers(key string, want int) {
	f.t.Helper()
	if got := f.rules(key).MaxPeers; got != want {
		f.t.Fatalf("%s holds %d peers, want %d; log:\n%s", key, got, want, f.logged())
	}
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// save dates a file by the bubble's clock.
func save(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(content), 0o600))
	must(t, os.Chtimes(path, time.Now(), time.Now()))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func capped(name, maxPeers string) string { return spectest.Manifest(name, "{maxPeers: "+maxPeers+"}") }

func withFile(t *testing.T, content string, test func(t *testing.T, path string, f *follower)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "channels.yaml")
		save(t, path, content)
		test(t, path, follow(t, path))
	})
}

func TestABadEditKeepsTheLastGoodRulesAndIsLoggedOnce(t *testing.T) {
	withFile(t, capped("arena", "16"), func(t *testing.T, path string, f *follower) {
		save(t, path, capped("arena", "many"))
		pass(10 * time.Second)
		f.expectMaxPeers("arena", 16)
		if n := strings.Count(f.logged(), "channels.yaml:4: spec.maxPeers"); n != 1 {
			t.Errorf("the mistake is logged %d times:\n%s", n, f.logged())
		}
		must(t, os.Remove(path))
		pass(10 * time.Second)
		f.expectMaxPeers("arena", 16)
		save(t, path, capped("arena", "4"))
		pass(time.Second)
		f.expectMaxPeers("arena", 4)
	})
}

func TestASaveThatPausesAtAnyByteTakesNothingAway(t *testing.T) {
	const block = "apiVersion: bobbin.dev/v1alpha1\nkind: RelayChannel\nmetadata:\n  name: vault\nspec:\n  requireToken: true\n  maxPeers: 16\n"
	whole := capped("arena", "2") + block
	withFile(t, whole, func(t *testing.T, path string, f *follower) {
		for cut := range len(whole) {
			save(t, path, whole[:cut])
			pass(shrinkWait - pollInterval)
			save(t, path, whole)
			pass(2 * pollInterval)
		}
		for _, catalog := range f.published() {
			if vault := catalog.Lookup("vault"); !vault.RequireToken || vault.MaxPeers != 16 || catalog.Lookup("arena").UID == "" {
				t.Fatalf("half a file came into force: %+v", vault)
			}
		}
	})
}

func TestADeletionAppliesOnceItHasStood(t *testing.T) {
	withFile(t, capped("arena", "2")+capped("lobby", "3"), func(t *testing.T, path string, f *follower) {
		save(t, path, capped("arena", "2")+capped("other", "3"))
		pass(time.Second)
		f.expectMaxPeers("lobby", 3)
		pass(shrinkWait)
		f.expectMaxPeers("lobby", 0)

		save(t, path, "")
		pass(time.Minute)
		f.expectMaxPeers("arena", 2)
		if !strings.Contains(f.logged(), "is empty; to declare nothing") {
			t.Errorf("the log does not explain the empty file:\n%s", f.logged())
		}
		save(t, path, "# none\n")
		pass(shrinkWait + time.Second)
		f.expectMaxPeers("arena", 0)
	})
}

func TestReloadAppliesADeletionAtOnceButNoEmptyFile(t *testing.T) {
	withFile(t, capped("arena", "2")+capped("lobby", "3"), func(t *testing.T, path string, f *follower) {
		save(t, path, capped("arena", "2"))
		f.source.Reload()
		synctest.Wait()
		f.expectMaxPeers("lobby", 0)

		save(t, path, "")
		f.source.Reload()
		synctest.Wait()
		f.expectMaxPeers("arena", 2)
	})
}

func TestResumeSecondsOfZeroDiffersFromNone(t *testing.T) {
	content := spectest.Manifest("unset", "{}") + spectest.Manifest("none", "{resumeSeconds: 0}") + spectest.Manifest("short", "{resumeSeconds: 10}")
	withFile(t, content, func(t *testing.T, _ string, f *follower) {
		for name, want := range map[string]int{"unset": 0, "none": -1, "short": 10} {
			if got := f.rules(name).ResumeSeconds; got != want {
				t.Errorf("%s has %d, want %d", name, got, want)
			}
		}
	})
}

func TestOnlyWhatAResourceSetsIsDeclared(t *testing.T) {
	content := spectest.Manifest("unset", "{}") + spectest.Manifest("members", "{propertyWriters: Members, master: Creator}") +
		spectest.Manifest("master", "{propertyWriters: Master}") + spectest.Manifest("backend", "{propertyWriters: Backend}")
	withFile(t, content, func(t *testing.T, _ string, f *follower) {
		for name, want := range map[string]channel.WriterRule{
			"unset": channel.WritersUnset, "members": channel.WritersMembers, "master": channel.WritersMaster, "backend": channel.WritersBackend,
		} {
			if got := f.rules(name); got.Writers != want || got.MasterDeclared != (name == "members") {
				t.Errorf("%s has the rules %+v", name, got)
			}
		}
	})
}

func TestRevisionsOrderNodesAndRestarts(t *testing.T) {
	withFile(t, capped("arena", "2"), func(t *testing.T, path string, first *follower) {
		staleCopy := filepath.Join(t.TempDir(), "channels.yaml")
		save(t, staleCopy, capped("arena", "2"))
		old := first.rules("arena")
		pass(time.Second)
		save(t, path, capped("arena", "3"))
		pass(time.Second)
		edited := first.rules("arena")
		if !edited.Supersedes(old) || edited.UID != old.UID {
			t.Errorf("an edit does not supersede: %+v, then %+v", old, edited)
		}
		if restarted := follow(t, path).rules("arena"); !restarted.Supersedes(old) || restarted.Revision != edited.Revision {
			t.Errorf("a restarted node has %+v, the others %+v", restarted, edited)
		}
		if follow(t, staleCopy).rules("arena").Supersedes(edited) {
			t.Error("a node that starts with a stale copy undoes the edit")
		}

		must(t, os.Rename(staleCopy, path)) // a backup, with its old time
		pass(time.Second)
		restored := first.rules("arena")
		if !restored.Supersedes(edited) {
			t.Error("a restored backup does not supersede")
		}
		late := follow(t, path)
		pass(2 * maxLag)
		if !late.rules("arena").Supersedes(edited) {
			t.Error("a node that knows only the backup's old time never catches up")
		}
	})
}

func TestAMountedConfigMap(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		in := func(name string) string { return filepath.Join(dir, name) }
		update := func(version, content string) {
			must(t, os.Mkdir(in(version), 0o700))
			save(t, in(version+"/rules.yaml"), content)
			must(t, os.Symlink(version, in("..data_tmp")))
			must(t, os.Rename(in("..data_tmp"), in("..data")))
		}
		update("..1", capped("arena", "2"))
		must(t, os.Symlink("..data/rules.yaml", in("rules.yaml")))
		save(t, in("rules.yaml~"), "a backup")
		save(t, in(".#rules.yaml"), "a lock")
		save(t, in("MORE.YML"), capped("lobby", "9"))
		f := follow(t, dir)
		f.expectMaxPeers("arena", 2)
		f.expectMaxPeers("lobby", 9)

		update("..2", capped("arena", "5"))
		pass(time.Second)
		f.expectMaxPeers("arena", 5)
		must(t, os.Remove(in("MORE.YML")))
		pass(shrinkWait + time.Second)
		f.expectMaxPeers("lobby", 0)
	})
}

func TestTwoDeclarationsOfOneThingAreAMistake(t *testing.T) {
	for second, want := range map[string]string{
		spectest.Manifest("arena", "{channelName: other}"):            `b.yaml:1: metadata.name: "arena" is already used at `,
		spectest.Manifest("other", "{channelName: ＡRENA}"):            `b.yaml:1: spec.channelName: "ＡRENA" is already declared at `,
		spectest.Manifest("all", "{channelName: arena, prefix: yes}"): "",
		strings.Repeat("#", reload.MaxBytes):                          "b.yaml: the files are larger than 16 MiB in all",
	} {
		dir := t.TempDir()
		save(t, filepath.Join(dir, "a.yaml"), capped("arena", "2"))
		save(t, filepath.Join(dir, "b.yaml"), second)
		if _, _, err := ReadFiles(dir); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %q", second, err, want)
		}
	}
}
