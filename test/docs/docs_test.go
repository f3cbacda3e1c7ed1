// Package docs_test checks that links into and within the manual lead somewhere, and that the README's code is an example's.
package docs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	codeSpan    = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	// manualPath is a path from the top of the repository, as comments, messages and Makefiles give it.
	manualPath = regexp.MustCompile("(?:^|[\\s\"'`(]|\\.\\./|\\$PWD/)(docs/[\\w/-]+\\.(?:md|png|svg)(?:#[\\w-]+)?)")
)

func repository() fs.FS { return os.DirFS("../..") }

// read returns a file with LF line ends, however git checked it out.
func read(t *testing.T, files fs.FS, name string) string {
	t.Helper()
	content, err := fs.ReadFile(files, name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

// find lists the project's own files that have one of the extensions.
func find(t *testing.T, files fs.FS, extensions ...string) []string {
	t.Helper()
	var names []string
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "node_modules" || slices.Contains([]string{".git", "bin", "dist"}, name)):
			return fs.SkipDir
		case !entry.IsDir() && slices.Contains(extensions, path.Ext(name)):
			names = append(names, name)
		}
		return nil
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found %d files that end in %v (%v)", len(names), extensions, err)
	}
	return names
}

// proseLines returns a page's lines outside its code blocks.
func proseLines(page string) []string {
	var lines []string
	inCode := false
	for line := range strings.Lines(page) {
		if strings.HasPrefix(strings.TrimSpace(line), "```") {
			inCode = !inCode
		} else if !inCode {
			lines = append(lines, line)
		}
	}
	return lines
}

// anchors returns the anchors that GitHub makes of a page's headings.
func anchors(page string) []string {
	var all []string
	uses := map[string]int{}
	for _, line := range proseLines(page) {
		if !strings.HasPrefix(line, "#") {
			continue
		}
		heading := strings.TrimSpace(strings.TrimLeft(line, "#"))
		anchor := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
		if uses[anchor] == 0 {
			all = append(all, anchor)
		} else {
			all = append(all, fmt.Sprint(anchor, "-", uses[anchor]))
		}
		uses[anchor]++
	}
	return all
}

// resolve fails if the file, or the anchor after its "#", does not exist.
func resolve(t *testing.T, files fs.FS, target string) error {
	t.Helper()
	name, anchor, _ := strings.Cut(target, "#")
	if _, err := fs.Stat(files, name); err != nil {
		return errors.New("no such file")
	}
	if anchor != "" && !slices.Contains(anchors(read(t, files, name)), anchor) {
		return errors.New("no such heading")
	}
	return nil
}

// targets returns where a page's relative links lead, from the top of the repository.
func targets(t *testing.T, files fs.FS, page string) []string {
	t.Helper()
	var all []string
	prose := codeSpan.ReplaceAllString(strings.Join(proseLines(read(t, files, page)), ""), "")
	for _, match := range link.FindAllStringSubmatch(prose, -1) {
		switch target := match[1]; {
		case strings.Contains(target, "://"):
		case strings.HasPrefix(target, "#"):
			all = append(all, page+target)
		default:
			all = append(all, path.Join(path.Dir(page), target))
		}
	}
	return all
}

func brokenLinks(t *testing.T, files fs.FS) []string {
	t.Helper()
	var broken []string
	for _, page := range find(t, files, ".md") {
		for _, target := range targets(t, files, page) {
			if err := resolve(t, files, target); err != nil {
				broken = append(broken, fmt.Sprintf("%s links to %s: %v", page, target, err))
			}
		}
	}
	return broken
}

func TestLinksResolve(t *testing.T) {
	for _, problem := range brokenLinks(t, repository()) {
		t.Error(problem)
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	got := brokenLinks(t, fstest.MapFS{
		"a.md":   {Data: []byte("# The `relay's` flags\n## Twice\n## Twice\n```sh\n# comment [a](in-code.md)\n```\n[a](#twice-1) [a](#comment)\n")},
		"b/c.md": {Data: []byte("[a](../a.md#the-relays-flags) [a](a.md) [a](https://example.com/a.md) `[a](in-code.md)`\n")},
	})
	want := []string{"a.md links to a.md#comment: no such heading", "b/c.md links to b/a.md: no such file"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPathsIntoTheManualResolve(t *testing.T) {
	files := repository()
	checked := 0
	for _, name := range find(t, files, "", ".gd", ".go", ".html", ".js", ".md", ".mk", ".proto", ".tpl", ".ts", ".txt", ".yaml") {
		// That test packs made-up files.
		if name == "tools/dist/dist_test.go" {
			continue
		}
		for line := range strings.Lines(read(t, files, name)) {
			if !strings.Contains(line, "docs/") {
				continue
			}
			for _, match := range manualPath.FindAllStringSubmatch(line, -1) {
				checked++
				if err := resolve(t, files, match[1]); err != nil {
					t.Errorf("%s names %s: %v", name, match[1], err)
				}
			}
		}
	}
	if checked == 0 {
		t.Error("no path was found")
	}
}

func TestTheIndexesListEveryPage(t *testing.T) {
	files := repository()
	pages := find(t, files, ".md")
	var listed []string
	for _, page := range pages {
		if strings.HasPrefix(page, "docs/") && path.Base(page) == "README.md" {
			listed = append(listed, targets(t, files, page)...)
		}
	}
	for _, page := range pages {
		if strings.HasPrefix(page, "docs/") && page != "docs/README.md" && !slices.Contains(listed, page) {
			t.Errorf("no index links to %s", page)
		}
	}
}

func TestTheReadmeShowsTheTenLinesThatAreTested(t *testing.T) {
	const example = "examples/ten-lines/game.js"
	code := read(t, repository(), example)
	if !strings.Contains(read(t, repository(), "README.md"), "```js\n"+code+"```\n") {
		t.Errorf("README.md has no block that equals %s", example)
	}
}
