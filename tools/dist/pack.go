package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"
)

// A file is an entry of an archive. One whose name ends in a slash is a folder.
type file struct {
	name    string
	mode    fs.FileMode
	content []byte
}

// fixedTime dates every entry, so that builds repeat.
func fixedTime() time.Time { return time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC) }

// collect reads the file or tree at root, without hidden files, and places it in a folder.
func collect(source fs.FS, root, folder string, mode fs.FileMode) ([]file, error) {
	var files []file
	err := fs.WalkDir(source, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
			return err
		}
		content, err := fs.ReadFile(source, name)
		files = append(files, file{path.Join(folder, name), mode, content})
		return err
	})
	return files, err
}

func writeTar(w io.Writer, files []file) error {
	archive := tar.NewWriter(w)
	for _, f := range files {
		if err := archive.WriteHeader(&tar.Header{Name: f.name, Mode: int64(f.mode), Size: int64(len(f.content)), ModTime: fixedTime()}); err != nil {
			return err
		}
		if _, err := archive.Write(f.content); err != nil {
			return err
		}
	}
	return archive.Close()
}

func writeTarGzip(w io.Writer, files []file) error {
	compressed := gzip.NewWriter(w)
	return errors.Join(writeTar(compressed, files), compressed.Close())
}

func writeZip(w io.Writer, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range files {
		header := &zip.FileHeader{Name: f.name, Method: zip.Deflate, Modified: fixedTime()}
		header.SetMode(f.mode)
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.content); err != nil {
			return err
		}
	}
	return archive.Close()
}
