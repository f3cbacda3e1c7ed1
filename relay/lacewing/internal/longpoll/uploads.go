package longpoll

import (
	"errors"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/bobbin-relay/bobbin/relay/reason"
)

const (
	// maxUploadBytes bounds the bodies that a node holds at one time.
	maxUploadBytes = 64 << 20
	// freeUploadBytes of each body always pass, so that large uploads cannot crowd out play.
	freeUploadBytes = 32 << 10
)

// uploads counts the bytes of the requests in progress, as they arrive.
type uploads struct{ bytes atomic.Int64 }

// readForm parses a request's form. Call release once the request is answered.
func (u *uploads) readForm(w http.ResponseWriter, r *http.Request, maxBytes int) (release func(), refusal reason.Reason) {
	body := &upload{ReadCloser: r.Body, all: u}
	r.Body = http.MaxBytesReader(w, body, int64(maxBytes))
	err := r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		refusal = reason.MessageTooLarge.Because("the request's body is over the limit of %d bytes", maxBytes)
	} else if err != nil {
		refusal = reason.Reason{Code: reason.Of(err, reason.ProtocolError).Code, Text: "the form cannot be read: " + err.Error()}
	}
	return func() { u.bytes.Add(-body.bytes) }, refusal
}

type upload struct {
	io.ReadCloser
	all   *uploads
	bytes int64
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.ReadCloser.Read(p)
	u.bytes += int64(n)
	total := u.all.bytes.Add(int64(n))
	if total > maxUploadBytes && u.bytes > freeUploadBytes {
		return 0, reason.MemoryPressure.Because("too many large requests are in progress; send this one again later")
	}
	return n, err
}
