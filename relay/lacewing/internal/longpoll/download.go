package longpoll

import (
	"context"
	"net/http"
	"time"
)

const (
	// A client must take downloadPieceBytes of an answer within pieceTimeout.
	downloadPieceBytes = 32 << 10
	pieceTimeout       = 2 * time.Minute
)

// A download writes a poll's answer in pieces. A client makes no request while
// it reads, so its progress must keep the connection and the session alive.
type download struct {
	http.ResponseWriter
	// keepAlive is called between pieces, at most once in each interval.
	keepAlive func()
	interval  time.Duration
}

func (s *Service) newDownload(ctx context.Context, w http.ResponseWriter, id sessionID) download {
	return download{ResponseWriter: w, interval: s.hold / 2, keepAlive: func() {
		_, _ = s.call(ctx, sendAction, id, nil) // an empty send; the next poll reports a failure
	}}
}

// Unwrap lets an [http.ResponseController] reach the connection.
func (d download) Unwrap() http.ResponseWriter { return d.ResponseWriter }

func (d download) Write(body []byte) (written int, err error) {
	keptAlive := time.Now()
	for {
		end := min(written+downloadPieceBytes, len(body))
		n, err := d.ResponseWriter.Write(body[written:end])
		written += n
		if err != nil || written == len(body) {
			return written, err
		}
		if time.Since(keptAlive) >= d.interval {
			d.keepAlive()
			keptAlive = time.Now()
		}
		_ = http.NewResponseController(d).SetWriteDeadline(time.Now().Add(pieceTimeout)) // else the server's deadline stands
	}
}
