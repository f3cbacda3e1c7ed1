// Bobbin-operator is the controller manager of one Bobbin release on Kubernetes.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/client-go/tools/clientcmd"
	runtimelog "sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/bobbin-relay/bobbin/controllers"
	"github.com/bobbin-relay/bobbin/internal/logging"
	"github.com/bobbin-relay/bobbin/internal/signals"
)

// version is set by the linker in a release.
var version = "dev"

const (
	minSurveyInterval, maxSurveyInterval = 100 * time.Millisecond, 15 * time.Second
	// writesPerSecond keeps thousands of busy channels from crowding the API server.
	writesPerSecond, writeBurst = 100, 200
	maxAddressBytes             = 512
)

type options struct {
	controllers.Config
	kubeconfig, logFormat string
	logLevel              slog.Level
}

func main() {
	// The operator has no files to reload, so it ignores those requests.
	requests := signals.Listen(context.Background())
	context.AfterFunc(requests.Force, func() { os.Exit(1) })
	if err := newCommand().ExecuteContext(requests.Stop); err != nil {
		fmt.Fprintln(os.Stderr, "bobbin-operator:", err)
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "bobbin-operator",
		Short: "The operator of one Bobbin release",
		Long: `The operator of one Bobbin release. It writes the status of RelayChannels, deletes those
whose TTL has run out, ranks relay pods for scale-in, and keeps the release's Secrets.
The relays enforce the rules without it.`,
		Version: version, Args: cobra.NoArgs, SilenceUsage: true, SilenceErrors: true,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd.Context()) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&o.Namespace, "namespace", "", "`name` of the release's namespace (default: as for kubectl, or the pod's own)")
	flags.StringVar(&o.Release, "release", "bobbin", "`name` in the relay pods' label app.kubernetes.io/instance")
	flags.StringVar(&o.Secret, "secret", "", "`name` of the Secret with the admin token (default: the release's)")
	flags.BoolVar(&o.CreateSecret, "create-secret", true, "create that Secret unless it exists")
	flags.StringVar(&o.TelehashSecret, "telehash-secret", "", "`name` of a Secret with a telehash identity, to create unless it exists")
	flags.StringVar(&o.Service, "service", "", "`name` of the Service whose address goes into each status (default: the release's)")
	flags.StringVar(&o.PlayersAddress, "players-address", "", "`address` or URL to put into each status instead of the Service's")
	flags.DurationVar(&o.SurveyInterval, "survey-interval", 3*time.Second, "pause between two surveys of the live channels")
	flags.BoolVar(&o.LeaderElection, "leader-elect", true, "let only one operator in the namespace act at a time")
	flags.StringVar(&o.MetricsListen, "metrics-listen", ":8080", "`address` for /metrics; 0 is off")
	flags.StringVar(&o.HealthListen, "health-listen", ":8081", "`address` for /healthz and /readyz; 0 is off")
	flags.StringVar(&o.kubeconfig, "kubeconfig", "", "`file` that leads to the Kubernetes API (default: as for kubectl, or the pod's service account)")
	flags.StringVar(&o.logFormat, "log-format", "text", "`format` of the log: text or json")
	flags.TextVar(&o.logLevel, "log-level", slog.LevelInfo, "least `level` to log: debug, info, warn or error")
	return cmd
}

func (o *options) run(ctx context.Context) error {
	if o.SurveyInterval < minSurveyInterval || o.SurveyInterval > maxSurveyInterval {
		return fmt.Errorf("--survey-interval must be from %v to %v", minSurveyInterval, maxSurveyInterval)
	}
	if len(o.PlayersAddress) > maxAddressBytes || strings.ContainsFunc(o.PlayersAddress, isSpaceOrUnprintable) {
		return fmt.Errorf("--players-address must be at most %d bytes, without spaces or control characters", maxAddressBytes)
	}
	log, flush, err := logging.New(os.Stderr, o.logFormat, o.logLevel)
	if err != nil {
		return err
	}
	defer flush()
	o.Log = logr.FromSlogHandler(log.Handler())
	runtimelog.SetLogger(o.Log)
	logging.CaptureLibraries(log)

	loadingRules := clientcmd.NewDefaultClientConfigLoadingRules()
	loadingRules.ExplicitPath, loadingRules.MigrationRules = o.kubeconfig, nil
	kubeconfig := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(loadingRules, &clientcmd.ConfigOverrides{})
	api, err := kubeconfig.ClientConfig()
	if clientcmd.IsEmptyConfig(err) {
		return errors.New("no way to the Kubernetes API: run in a pod, or give --kubeconfig or KUBECONFIG")
	} else if err != nil {
		return err
	}
	if o.Namespace == "" {
		o.Namespace, _, err = kubeconfig.Namespace()
		if err != nil {
			return err
		}
	}
	api.QPS, api.Burst = writesPerSecond, writeBurst
	api.UserAgent = "bobbin-operator/" + version
	o.Secret = cmp.Or(o.Secret, o.Release)
	o.Service = cmp.Or(o.Service, o.Release)
	return controllers.Run(ctx, api, o.Config)
}

func isSpaceOrUnprintable(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) }
