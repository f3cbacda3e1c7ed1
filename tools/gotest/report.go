package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// maxEventBytes is far above the few kilobytes at which go test splits a line of output.
const maxEventBytes = 1 << 20

// An event is a line of `go test -json`.
type event struct{ Action, Package, Test, Output string }

// report prints the output of packages, and of the tests that did not pass. It returns the skipped tests.
func report(out io.Writer, events io.Reader) (skipped []string, err error) {
	// running holds the output of unfinished tests, by package and test.
	running := map[string]map[string][]byte{}
	lines := bufio.NewScanner(events)
	lines.Buffer(nil, maxEventBytes)
	for lines.Scan() {
		var e event
		if json.Unmarshal(lines.Bytes(), &e) != nil {
			fmt.Fprintln(out, lines.Text())
			continue
		}
		if running[e.Package] == nil {
			running[e.Package] = map[string][]byte{}
		}
		tests := running[e.Package]
		switch {
		case e.Test == "":
			if strings.HasPrefix(e.Output, "FAIL") {
				// A crash or a time-out leaves tests unfinished, and their output says why.
				for _, name := range slices.Sorted(maps.Keys(tests)) {
					fmt.Fprintf(out, "%s", tests[name])
				}
				clear(tests)
			}
			if e.Output != "PASS\n" {
				fmt.Fprint(out, e.Output)
			}
		case e.Action == "output" && !strings.HasPrefix(e.Output, "=== "):
			tests[e.Test] = append(tests[e.Test], e.Output...)
		case e.Action == "pass":
			delete(tests, e.Test)
		case e.Action == "fail" || e.Action == "skip":
			fmt.Fprintf(out, "%s", tests[e.Test])
			delete(tests, e.Test)
			if e.Action == "skip" {
				skipped = append(skipped, e.Package+" "+e.Test)
			}
		}
	}
	return skipped, lines.Err()
}
