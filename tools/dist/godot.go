package main

import (
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
)

// writeGodotAddon packs addons/bobbin inside one top folder, which Godot's asset installer leaves out.
func (r *release) writeGodotAddon() error {
	const addon = "addons/bobbin"
	folder := "bobbin-godot_" + r.version
	files, err := collect(os.DirFS(filepath.Join(r.root, "client", "godot")), addon, folder, 0o644)
	if err != nil {
		return err
	}
	// The editor writes these, with random ids.
	files = slices.DeleteFunc(files, func(f file) bool { return path.Ext(f.name) == ".uid" })
	source := os.DirFS(r.root)
	licences, err := fs.Glob(source, "LICENSE*")
	if err != nil {
		return err
	}
	for _, name := range licences {
		more, err := collect(source, name, path.Join(folder, addon), 0o644)
		if err != nil {
			return err
		}
		files = append(files, more...)
	}
	return r.write(folder+".zip", func(w io.Writer) error { return writeZip(w, files) })
}
