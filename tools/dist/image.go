package main

import (
	"bytes"
	"cmp"
	"io"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

// writeImage builds what the Dockerfile describes, for `docker load`, `ctr import` or `crane push`.
func (r *release) writeImage() error {
	tag, err := name.NewTag(cmp.Or(r.image, "bobbin:"+r.version))
	if err != nil {
		return err
	}
	programs, err := r.build("linux", r.arch, "usr/local/bin", "bobbin", "bobbin-operator")
	if err != nil {
		return err
	}
	var contents bytes.Buffer
	folders := []file{{name: "usr/", mode: 0o755}, {name: "usr/local/", mode: 0o755}, {name: "usr/local/bin/", mode: 0o755}}
	if err := writeTar(&contents, append(folders, programs...)); err != nil {
		return err
	}
	layer, err := tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(contents.Bytes())), nil
	}, tarball.WithCompressedCaching)
	if err != nil {
		return err
	}
	image, err := mutate.ConfigFile(empty.Image, r.imageConfig())
	if err != nil {
		return err
	}
	image, err = mutate.AppendLayers(image, layer)
	if err != nil {
		return err
	}
	return r.write("bobbin-image.tar", func(w io.Writer) error { return tarball.Write(tag, image, w) })
}

func (r *release) imageConfig() *v1.ConfigFile {
	return &v1.ConfigFile{
		OS: "linux", Architecture: r.arch, Created: v1.Time{Time: fixedTime()}, RootFS: v1.RootFS{Type: "layers"},
		Config: v1.Config{
			Env:          []string{"PATH=/usr/local/bin"},
			User:         "65532:65532",
			ExposedPorts: map[string]struct{}{"6121/tcp": {}, "6121/udp": {}},
			Entrypoint:   []string{"/usr/local/bin/bobbin"},
			Cmd:          []string{"serve"},
		},
	}
}
