package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/types"

	"github.com/bobbin-relay/bobbin/api/v1alpha1"
	"github.com/bobbin-relay/bobbin/internal/reload"
	"github.com/bobbin-relay/bobbin/relay/policy/internal/manifest"
)

// A Declaration is a RelayChannel in a file.
type Declaration struct {
	Resource *v1alpha1.RelayChannel
	// Place is FILE:LINE.
	Place string
}

// ReadFiles returns the RelayChannels in the given files and folders, and how
// many objects of other kinds stand beside them. The error has a line per mistake.
func ReadFiles(paths ...string) (declared []Declaration, others int, err error) {
	files, err := readFiles(paths...)
	if err != nil {
		return nil, 0, err
	}
	return parseFiles(files)
}

func parseFiles(files reload.Snapshot) (declared []Declaration, others int, err error) {
	var mistakes []error
	for _, path := range slices.Sorted(maps.Keys(files.Contents)) {
		contents := manifest.Parse(files.Contents[path])
		others += contents.Others
		for _, p := range contents.Problems {
			parts := slices.DeleteFunc([]string{place(path, p.Line), p.Field, p.Message}, func(part string) bool { return part == "" })
			mistakes = append(mistakes, errors.New(strings.Join(parts, ": ")))
		}
		for _, found := range contents.Resources {
			// All nodes must agree on the UID, also after a move to another file.
			found.UID = types.UID("file/" + found.Name)
			declared = append(declared, Declaration{Resource: &found.RelayChannel, Place: place(path, found.Line)})
		}
	}
	if err := errors.Join(append(mistakes, duplicates(declared)...)...); err != nil {
		return nil, 0, err
	}
	return declared, others, nil
}

// duplicates returns an error for each name that is used twice. On Kubernetes the
// older resource would win, but resources in files have no age.
func duplicates(declared []Declaration) []error {
	const maxShown = 20
	var mistakes []error
	names, claims := map[string]string{}, map[Claim]string{}
	for _, d := range declared {
		name, claim := d.Resource.Name, ClaimOf(d.Resource)
		switch {
		case len(mistakes) == maxShown:
			return mistakes
		case names[name] != "":
			mistakes = append(mistakes, fmt.Errorf("%s: metadata.name: %q is already used at %s", d.Place, name, names[name]))
		case claims[claim] != "":
			mistakes = append(mistakes, fmt.Errorf("%s: spec.channelName: %q is already declared at %s", d.Place, d.Resource.ChannelName(), claims[claim]))
		default:
			names[name], claims[claim] = d.Place, d.Place
		}
	}
	return mistakes
}

func place(path string, line int) string {
	if line == 0 {
		return reload.DisplayPath(path)
	}
	return reload.DisplayPath(path) + ":" + strconv.Itoa(line)
}
