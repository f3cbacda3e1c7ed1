package transport

import (
	"cmp"
	"io"
	"net"
	"net/http"
	"slices"
	"time"
)

const (
	// defaultWriteTimeout replaces an idle time-out of zero, so that no response waits for ever.
	defaultWriteTimeout = 2 * time.Minute
	// writePieceBytes must leave within each write time-out.
	writePieceBytes = 32 << 10
	// A handler holds about bodyCopies copies of a request's body while it parses it.
	bodyCopies = 3
)

// An httpConn is a pendingConn as net/http sees it.
type httpConn struct {
	net.Conn
	pending *pendingConn
}

func (c httpConn) Read(p []byte) (int, error) {
	n, err := c.pending.reader.Read(p)
	if err != nil {
		c.pending.setOutcome(c.pending.handshakeFailure(err, "the HTTP request broke off"), false)
	}
	return n, err
}

// Write renews the deadline for each piece, so that a slow download ends only if it stalls.
func (c httpConn) Write(p []byte) (written int, err error) {
	s := c.pending.listener.server
	if len(p) > writePieceBytes {
		s.admission.addBuffers(c.pending.slot, len(p))
		defer s.admission.addBuffers(c.pending.slot, -len(p))
	}
	timeout := cmp.Or(s.config.IdleTimeout, defaultWriteTimeout)
	for piece := range slices.Chunk(p, writePieceBytes) {
		_ = c.SetWriteDeadline(time.Now().Add(timeout)) // if it is closed, the write fails
		n, err := c.Conn.Write(piece)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

func (c httpConn) CloseWrite() error {
	closeWrite(c.Conn)
	return nil
}

func (c httpConn) Close() error {
	if c.pending.isTLS() {
		closeWrite(c.Conn) // sends the TLS close alert
	}
	c.pending.close()
	return nil
}

// A requestBody renews the deadline for each read, so that a slow upload ends only
// if it stalls. What has been read counts as the connection's memory until release.
type requestBody struct {
	io.ReadCloser
	pending *pendingConn
	counted int
	ended   bool
}

// serveWithBody calls the handler with the request's body wrapped in a requestBody.
func serveWithBody(handler http.Handler, w http.ResponseWriter, r *http.Request, p *pendingConn) {
	if r.Body != http.NoBody {
		body := &requestBody{ReadCloser: r.Body, pending: p}
		defer body.release()
		r = r.WithContext(r.Context()) // a copy: net/http inspects the body of its own
		r.Body = body
	}
	handler.ServeHTTP(w, r)
}

func (b *requestBody) Read(p []byte) (int, error) {
	s := b.pending.listener.server
	// After the body, net/http reads with no deadline to notice a client that leaves.
	if timeout := s.config.IdleTimeout; timeout > 0 && !b.ended {
		_ = b.pending.wire.SetReadDeadline(time.Now().Add(timeout)) // if it is closed, the read fails
	}
	n, err := b.ReadCloser.Read(p)
	s.awaitBudget(b.pending.slot)
	b.ended = err != nil
	b.counted += bodyCopies * n
	s.admission.addBuffers(b.pending.slot, bodyCopies*n)
	return n, err
}

func (b *requestBody) release() {
	b.pending.listener.server.admission.addBuffers(b.pending.slot, -b.counted)
}
