package logging

import (
	"io"
	"log/slog"
	"os"

	"google.golang.org/grpc/grpclog"
	"k8s.io/klog/v2"
)

// CaptureLibraries sends what libraries log to log. Left alone they write straight
// to standard error, where they break the JSON format and block on a full pipe.
// Their loggers are global, so call it once, before they are in use.
func CaptureLibraries(log *slog.Logger) {
	slog.SetDefault(log) // covers package log too
	klog.SetSlogLogger(log)
	if os.Getenv("GRPC_GO_LOG_SEVERITY_LEVEL") == "" { // otherwise someone is debugging gRPC
		errorLog := slog.NewLogLogger(log.Handler(), slog.LevelError)
		grpclog.SetLoggerV2(grpclog.NewLoggerV2(io.Discard, io.Discard, errorLog.Writer()))
	}
}
