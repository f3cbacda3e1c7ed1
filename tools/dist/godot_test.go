package main

import (
	"archive/zip"
	"bytes"
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

func TestTheGodotZipHoldsTheAddonAlone(t *testing.T) {
	r := smallRelease(t)
	check(t, os.CopyFS(r.root, fstest.MapFS{
		"client/godot/project.godot": {}, "client/godot/example/main.gd": {}, "client/godot/addons/bobbin/client.gd": {},
		"client/godot/addons/bobbin/client.gd.uid": {}, "client/godot/addons/bobbin/internal/wire.gd": {},
	}))
	check(t, r.run([]string{"godot"}))
	packed := r.read(t, "bobbin-godot_1.2.3.zip")
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	check(t, err)
	var names []string
	for _, entry := range archive.File {
		names = append(names, strings.TrimPrefix(entry.Name, "bobbin-godot_1.2.3/addons/bobbin/"))
	}
	if got := strings.Join(names, " "); got != "client.gd internal/wire.gd LICENSE" {
		t.Errorf("the zip holds %s", got)
	}
}
