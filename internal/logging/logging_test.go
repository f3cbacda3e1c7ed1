package logging

import (
	"bytes"
	"encoding/json"
	"io"
	standardlog "log"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/grpclog"
	"k8s.io/klog/v2"
)

func TestAFloodOfOneMessageHidesNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		log, flush, _ := New(&out, "text", slog.LevelInfo)
		for range burst + 100 {
			log.With("a", 1).Info("flood")
		}
		log.Info("other")
		time.Sleep(time.Second)
		log.Info("flood")
		flush()
		if text := out.String(); strings.Count(text, "flood") != burst+1 || !strings.Contains(text, "other") || !strings.Contains(text, "suppressed=100") {
			t.Errorf("the log is:\n%s", text)
		}
	})
}

func TestAStalledReaderHoldsNobodyUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		log, flush, _ := New(writer, "json", slog.LevelInfo)
		for range 10 * queueLength {
			log.Info("line")
			time.Sleep(time.Second)
		}
		flush()
		go func() { flush(); writer.Close() }()
		if all, _ := io.ReadAll(reader); bytes.Count(all, []byte("\n")) > queueLength+1 {
			t.Errorf("%d lines were kept", bytes.Count(all, []byte("\n")))
		}
	})
}

// A fullDisk takes only as many bytes as it has free.
type fullDisk struct {
	bytes.Buffer
	free int
}

func (d *fullDisk) Write(data []byte) (int, error) {
	written, _ := d.Buffer.Write(data[:min(len(data), d.free)])
	d.free -= written
	if written < len(data) {
		return written, io.ErrShortWrite
	}
	return written, nil
}

func TestALineThatWasCutShortSpoilsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := &fullDisk{free: 10}
		log, flush, _ := New(disk, "json", slog.LevelInfo)
		log.Info("cut short")
		flush()
		disk.free = 1000
		log.Info("whole")
		flush()
		if _, rest, _ := strings.Cut(disk.String(), "\n"); !json.Valid([]byte(rest)) {
			t.Errorf("the log is %q", disk.String())
		}
	})
}

func TestLibrariesUseTheLog(t *testing.T) {
	t.Setenv("GRPC_GO_LOG_SEVERITY_LEVEL", "")
	var out bytes.Buffer
	CaptureLibraries(slog.New(slog.NewJSONHandler(&out, nil)))
	klog.Error("from klog")
	grpclog.Error("from gRPC")
	standardlog.Print("from log")
	if got := strings.Count(out.String(), `{"time"`); got != 3 {
		t.Errorf("the log has %d lines, want 3:\n%s", got, &out)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	for _, format := range []string{"text", "json"} {
		synctest.Test(t, func(t *testing.T) {
			var out bytes.Buffer
			log, flush, _ := New(&out, format, slog.LevelInfo)
			log.Info("named", "name", "a\nb\x1b[2J\x7f\u009b\u202e\xff")
			flush()
			if line := strings.TrimSuffix(out.String(), "\n"); line == "" || strings.ContainsAny(line, "\n\x1b\x7f\u009b\u202e") {
				t.Errorf("%s: %q", format, line)
			}
		})
	}
}
