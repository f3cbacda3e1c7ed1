package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	adminv1 "github.com/bobbin-relay/bobbin/api/admin/v1"
	"github.com/bobbin-relay/bobbin/internal/bearer"
	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

// adminTimeout is longer than the relay's own time-outs, because the relay's errors are more specific.
const adminTimeout = 30 * time.Second

// A remote holds the flags of the commands that use the admin API.
type remote struct {
	address, tokenFile, output string
}

// bind adds the admin flags to cmd, and makes it call run with an admin API client.
func (r *remote) bind(cmd *cobra.Command, run func(ctx context.Context, api *adminv1.Client, args []string) error) *cobra.Command {
	cmd.Flags().StringVar(&r.address, "admin", "127.0.0.1:9121", "`address` or URL of any node's admin listener")
	cmd.Flags().StringVar(&r.tokenFile, "admin-token-file", "", "`file` with the admin token")
	cmd.Flags().StringVarP(&r.output, "output", "o", "table", "`format`: table or json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		api, err := r.client()
		if err != nil {
			return err
		}
		defer api.HTTP.CloseIdleConnections()
		if err := run(cmd.Context(), api, args); err != nil {
			return errors.New(terminal.Safe(r.explain(err)))
		}
		return nil
	}
	return cmd
}

func (r *remote) wantsJSON() bool { return r.output == "json" }

func (r *remote) client() (*adminv1.Client, error) {
	if r.output != "table" && !r.wantsJSON() {
		return nil, errors.New("--output must be table or json")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.ResponseHeaderTimeout = adminTimeout
	api := &adminv1.Client{BaseURL: r.address, HTTP: &http.Client{Transport: transport}}
	if !strings.Contains(r.address, "://") {
		api.BaseURL = "http://" + r.address
	}
	if r.tokenFile == "" {
		return api, nil
	}
	file, err := os.ReadFile(r.tokenFile)
	if err != nil {
		return nil, fmt.Errorf("--admin-token-file: %w", err)
	}
	tokens, err := bearer.Parse(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.tokenFile, err)
	}
	api.Token = tokens[0]
	return api, nil
}

func (r *remote) explain(err error) string {
	if refusal, ok := errors.AsType[*adminv1.Error](err); ok && refusal.Status == http.StatusUnauthorized && r.tokenFile == "" {
		return "the admin API needs its token: give --admin-token-file"
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Sprintf("no admin API at %s (see --admin): %v", r.address, failure.Err)
	}
	return err.Error()
}

// queryOf leaves out the parameters that are empty.
func queryOf(parameters map[string]string) url.Values {
	query := url.Values{}
	for name, value := range parameters {
		if value != "" {
			query.Set(name, value)
		}
	}
	return query
}

// optional returns an argument that may be missing.
func optional(args []string, index int) string {
	if index < len(args) {
		return args[index]
	}
	return ""
}
