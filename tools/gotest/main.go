// Gotest runs `go test` with the given arguments. It prints what `go test` prints, and
// also each skipped test with its reason. If NO_SKIPS is set, a skipped test is a failure.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

func main() {
	if err := run(os.Stdout, os.Args[1:], os.Getenv("NO_SKIPS") != ""); err != nil {
		fmt.Fprintln(os.Stderr, "gotest:", err)
		os.Exit(1)
	}
}

func run(out io.Writer, args []string, noSkips bool) error {
	cmd := exec.Command("go", slices.Concat([]string{"test"}, args, []string{"-json"})...)
	cmd.Stderr = os.Stderr
	events, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	skipped, readErr := report(out, events)
	events.Close() // after a read error, go test must not wait for a reader
	if err := errors.Join(readErr, cmd.Wait()); err != nil {
		return err
	}
	if noSkips && len(skipped) > 0 {
		return fmt.Errorf("NO_SKIPS is set, and these tests were skipped:\n%s", strings.Join(skipped, "\n"))
	}
	return nil
}
