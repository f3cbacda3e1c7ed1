package messenger

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bobbin-relay/bobbin/relay/messenger/internal/frame"
)

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestLogLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		l := newMessageLog(&out, nil)
		time.Sleep(243 * time.Millisecond)
		l.event(frame.Connected, "bot", "")
		time.Sleep(30 * time.Millisecond)
		l.event(frame.Listened, "bot", "Arm:*")
		time.Sleep(164 * time.Millisecond)
		l.message("Arm:Set", frame.Strings("hi"))
		time.Sleep(13 * time.Millisecond)
		l.message(frame.GetClients, nil)
		l.event(frame.Failed, "é\t\n\x1b[2J\xff\u202e\\", "")
		l.message("_Connect", nil)
		l.close()
		l.message("late", nil)

		want := "0.243\t_Connect\tbot\t\n0.273\t_Listen\tbot\tArm:*\n0.437\tArm:Set\tAAJoaQ==\n0.45\tMessenger:GetClients\t\n" +
			"0.45\t_Error\t" + `é\t\n\x1b[2J\xff\u202e\\` + "\t\n0.45\t" + `\x5fConnect` + "\t\n"
		if out.String() != want {
			t.Errorf("got\n%s\nwant\n%s", &out, want)
		}
	})
}

func TestLogCountsWhatAStalledDiskMisses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		disk := make(chan struct{})
		l := newMessageLog(writerFunc(func(p []byte) (int, error) { <-disk; return out.Write(p) }), nil)
		l.message("first", nil)
		synctest.Wait()
		for range 7 {
			l.message("file", make([]byte, maxUnwrittenBytes/4*3/4))
		}
		close(disk)
		l.close()
		l.close() // does no harm
		if files := strings.Count(out.String(), "\tfile\t"); files != 4 || !strings.HasSuffix(out.String(), "\t_Missed\t\t3\n") {
			t.Errorf("the log has %d files and ends in %q", files, out.Bytes()[out.Len()-20:])
		}
	})
}

func TestLogReportsAFailingDiskOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var complaints bytes.Buffer
		full := writerFunc(func([]byte) (int, error) { return 0, errors.New("no space left") })
		l := newMessageLog(full, slog.New(slog.NewTextHandler(&complaints, nil)))
		for range 3 {
			l.message("a", nil)
			synctest.Wait()
		}
		l.close()
		if strings.Count(complaints.String(), "no space left") != 1 {
			t.Errorf("got %s", &complaints)
		}
	})
}
