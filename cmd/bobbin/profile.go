//go:build profile

package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/pprof"
	"time"
)

// A build with the tag "profile" writes CPU profiles into the folder $PROFILE_DIR, for `make pgo`.
func init() {
	folder := os.Getenv("PROFILE_DIR")
	if folder == "" {
		return
	}
	go func() {
		for part := 0; ; part++ {
			if err := writeProfile(filepath.Join(folder, fmt.Sprintf("%d-%d.pprof", os.Getpid(), part))); err != nil {
				fmt.Fprintln(os.Stderr, "bobbin: write a CPU profile:", err)
				os.Exit(1)
			}
		}
	}()
}

// writeProfile records a short part, and writes it whole or not at all, because the benchmark kills its nodes.
func writeProfile(path string) error {
	var profile bytes.Buffer
	if err := pprof.StartCPUProfile(&profile); err != nil {
		return err
	}
	time.Sleep(2 * time.Second)
	pprof.StopCPUProfile()
	return errors.Join(os.WriteFile(path+".tmp", profile.Bytes(), 0o644), os.Rename(path+".tmp", path))
}
