package node

import (
	"strings"
	"testing"
)

func TestConnectionLimit(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		flag, descriptors, want int
		cause                   string
	}{
		{1000, 0, 1000, ""},
		{DefaultConfig().Transport.MaxConnections, 1 << 20, 65534, ""},
		{100_000, 1 << 20, 65534, "peer ids"},
		{0, 0, 65534, "peer ids"},
		{100_000, 4096, 3072, "open files"},
		{1000, 1024, 512, "open files"},
	} {
		got, cause := connectionLimit(test.flag, test.descriptors)
		if got != test.want || !strings.Contains(cause, test.cause) || (cause == "") != (test.cause == "") {
			t.Errorf("%+v: got %d because %q", test, got, cause)
		}
	}
}
