package messenger

import (
	"encoding/base64"
	"io"
	"log/slog"
	"strconv"
	"sync"
	"time"

	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
)

// maxUnwrittenBytes is how far the disk may fall behind. Past it, lines are left out.
const maxUnwrittenBytes = 16 << 20

// A messageLog writes what this node's clients do, in the original server's
// format. It never makes a client wait for the disk. Nil logs nothing.
type messageLog struct {
	out     io.Writer
	log     *slog.Logger
	started time.Time
	wake    chan struct{}
	stopped chan struct{}

	mu        sync.Mutex
	unwritten []byte
	missed    int
	closed    bool
}

func newMessageLog(out io.Writer, log *slog.Logger) *messageLog {
	if out == nil {
		return nil
	}
	l := &messageLog{out: out, log: log, started: time.Now(), wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	go l.run()
	return l
}

func (l *messageLog) event(kind frame.EventKind, name, descriptor string) {
	if l != nil {
		l.add(eventFields(kind, name, descriptor))
	}
}

func (l *messageLog) message(messageType string, data []byte) {
	if l != nil {
		l.add(base64.StdEncoding.AppendEncode([]byte(escape(messageType)+"\t"), data))
	}
}

func eventFields(kind frame.EventKind, name, descriptor string) []byte {
	return []byte("_" + string(kind) + "\t" + escape(name) + "\t" + escape(descriptor))
}

// escape keeps a client's text from ending a field or a line, from controlling a
// terminal, and with a leading underscore, from posing as an event.
func escape(text string) string {
	quoted := strconv.Quote(text)
	text = quoted[1 : len(quoted)-1]
	if text != "" && text[0] == '_' {
		return `\x5f` + text[1:]
	}
	return text
}

func (l *messageLog) add(fields []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.closed:
		return
	case l.missed > 0 || len(l.unwritten) >= maxUnwrittenBytes:
		l.missed++
	default:
		l.appendLine(fields)
	}
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

func (l *messageLog) appendLine(fields []byte) {
	seconds := float64(time.Since(l.started).Milliseconds()) / 1000
	l.unwritten = append(strconv.AppendFloat(l.unwritten, seconds, 'f', -1, 64), '\t')
	l.unwritten = append(append(l.unwritten, fields...), '\n')
}

// take returns the unwritten lines, and after them one that counts any left out.
func (l *messageLog) take() []byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.missed > 0 {
		l.appendLine(eventFields("Missed", "", strconv.Itoa(l.missed)))
	}
	lines := l.unwritten
	l.unwritten, l.missed = nil, 0
	return lines
}

func (l *messageLog) run() {
	defer close(l.stopped)
	failing := false
	for range l.wake {
		lines := l.take()
		if len(lines) == 0 {
			continue
		}
		_, err := l.out.Write(lines)
		if err != nil && !failing {
			l.log.Error("cannot write the Messenger log; lines are lost until it works again", "error", err)
		}
		failing = err != nil
	}
}

// close writes what is left, unless that takes too long.
func (l *messageLog) close() {
	const timeout = 5 * time.Second
	if l == nil {
		return
	}
	l.mu.Lock()
	if !l.closed {
		l.closed = true
		close(l.wake)
	}
	l.mu.Unlock()
	select {
	case <-l.stopped:
	case <-time.After(timeout):
		l.log.Error("the Messenger log takes no more writes; its last lines are lost")
	}
}
