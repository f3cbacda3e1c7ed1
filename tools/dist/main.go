// Dist writes Bobbin's release files to dist/. The same sources and Go version give the same bytes.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

var semanticVersion = regexp.MustCompile(`^v?\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?$`)

// A release is one run's settings, and the files that it has written.
type release struct {
	root, version string
	image, arch   string
	checksums     []string
}

func main() {
	var r release
	flag.StringVar(&r.root, "root", ".", "the repository")
	flag.StringVar(&r.version, "version", "dev", "dev, or a semantic version")
	flag.StringVar(&r.image, "image", "", "the image's name and tag (default bobbin:VERSION)")
	flag.StringVar(&r.arch, "arch", runtime.GOARCH, "the image's architecture")
	flag.Parse()
	if err := r.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func (r *release) run(steps []string) error {
	if r.version != "dev" && !semanticVersion.MatchString(r.version) {
		return fmt.Errorf("the version is %q; it must be dev or look like 1.2.3", r.version)
	}
	r.version = strings.TrimPrefix(r.version, "v")
	known := map[string]func() error{
		"archives": r.writeArchives, "godot": r.writeGodotAddon, "image": r.writeImage, "chart": r.writeChart, "checksums": r.writeChecksums,
	}
	for _, name := range steps {
		if known[name] == nil {
			return fmt.Errorf("unknown step %q; the steps are archives, godot, image, chart and checksums", name)
		}
		if err := known[name](); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// write puts a file in dist/, whole or not at all.
func (r *release) write(name string, fill func(io.Writer) error) error {
	path := filepath.Join(r.root, "dist", name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.Create(path + ".part")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	sum := sha256.New()
	if err := errors.Join(fill(io.MultiWriter(file, sum)), file.Close()); err != nil {
		return err
	}
	r.checksums = append(r.checksums, fmt.Sprintf("%x  %s\n", sum.Sum(nil), name))
	fmt.Println(filepath.Join("dist", name))
	return os.Rename(file.Name(), path)
}

func (r *release) writeChecksums() error {
	return r.write("SHA256SUMS", func(w io.Writer) error {
		_, err := io.WriteString(w, strings.Join(r.checksums, ""))
		return err
	})
}
