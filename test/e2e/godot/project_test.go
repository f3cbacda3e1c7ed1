//go:build e2e && linux

package godot_test

import (
	"bytes"
	"crypto/md5"
	"encoding/binary"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// A project is a Godot project's files, by their paths under res://.
type project map[string][]byte

// exampleProject is client/godot, with the list of classes that the editor would write.
func exampleProject(t *testing.T) project {
	p := project{}
	p.add(t, "../../../client/godot", "")
	className := regexp.MustCompile(`(?m)^class_name (\w+)\nextends (\w+)$`)
	var classes []string
	for name, content := range p {
		if found := className.FindSubmatch(content); found != nil {
			classes = append(classes, fmt.Sprintf(
				`{"class": &"%s", "base": &"%s", "path": "res://%s", "language": &"GDScript", "icon": "", "is_abstract": false, "is_tool": false}`,
				found[1], found[2], name))
		}
	}
	p[".godot/global_script_class_cache.cfg"] = []byte("list=[" + strings.Join(classes, ", ") + "]\n")
	return p
}

// testProject adds the tests and the clients' shared data, and starts with the tests' scene.
func testProject(t *testing.T) project {
	p := exampleProject(t)
	p.add(t, "testdata", "tests")
	p.add(t, "../../../client/testdata", "shared")
	p.addManualScripts(t)
	p.replace(t, "project.godot", "res://example/main.tscn", "res://tests/main.tscn")
	// A native debug build then takes an untyped declaration in the addon as an error too.
	p.replace(t, "project.godot", "[debug]\n", "[debug]\ngdscript/warnings/exclude_addons=false\ngdscript/warnings/directory_rules={}\n")
	return p
}

// addManualScripts makes a script of each GDScript block in docs/guides/godot.md: manual/0.gd and so on.
func (p project) addManualScripts(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/guides/godot.md")
	check(t, err)
	for index, block := range regexp.MustCompile("(?s)```gdscript\n(.*?)```").FindAllSubmatch(manual, -1) {
		script := block[1]
		if !bytes.HasPrefix(script, []byte("extends ")) {
			script = append([]byte("extends Node\n"), script...)
		}
		p[fmt.Sprintf("manual/%d.gd", index)] = script
	}
}

// add leaves out what an editor has left in the folder.
func (p project) add(t *testing.T, dir, under string) {
	source := os.DirFS(dir)
	check(t, fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(name, ".") {
			return err
		}
		p[path.Join(under, name)], err = fs.ReadFile(source, name)
		return err
	}))
}

func (p project) replace(t *testing.T, name, old, replacement string) {
	t.Helper()
	if count := bytes.Count(p[name], []byte(old)); count != 1 {
		t.Fatalf("%s has %q %d times, want once", name, old, count)
	}
	p[name] = bytes.Replace(p[name], []byte(old), []byte(replacement), 1)
}

// scripts returns the names of the GDScript files.
func (p project) scripts() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(p)), func(name string) bool { return path.Ext(name) != ".gd" })
}

// write puts the project in a folder, for a native engine.
func (p project) write(t *testing.T) string {
	files := fstest.MapFS{}
	for name, content := range p {
		files[name] = &fstest.MapFile{Data: content}
	}
	dir := t.TempDir()
	check(t, os.CopyFS(dir, files))
	return dir
}

// pack returns the project as a .pck file of format 2, which the web build loads.
func (p project) pack() []byte {
	order := binary.LittleEndian
	var index, data []byte
	for name, content := range p {
		padded := []byte("res://" + name)
		padded = append(padded, make([]byte, -len(padded)&3)...)
		sum := md5.Sum(content)
		index = order.AppendUint32(index, uint32(len(padded)))
		index = append(index, padded...)
		index = order.AppendUint64(index, uint64(len(data)))
		index = order.AppendUint64(index, uint64(len(content)))
		index = append(index, sum[:]...)
		index = order.AppendUint32(index, 0) // flags
		data = append(data, content...)
	}
	const headerBytes, reservedBytes = 100, 64
	header := []byte("GDPC")
	for _, field := range []uint32{2, 4, 0, 0, 0} { // the format, the engine's version, flags
		header = order.AppendUint32(header, field)
	}
	header = order.AppendUint64(header, uint64(headerBytes+len(index)))
	header = append(header, make([]byte, reservedBytes)...)
	header = order.AppendUint32(header, uint32(len(p)))
	return slices.Concat(header, index, data)
}
