package client

import (
	"errors"
	"fmt"
)

var (
	// ErrClosed means that [Client.Close] was called.
	ErrClosed = errors.New("the client is closed")
	// ErrDisconnected means that the connection is lost, for now or for good.
	ErrDisconnected = errors.New("disconnected from the relay")
	// ErrSilent means that the client gave the connection up: see [Options.SilenceTimeout].
	ErrSilent = errors.New("the relay has been silent")
	// ErrLeft means that the client is no longer in the channel.
	ErrLeft = errors.New("no longer in the channel")
	// ErrNoUDP means that the relay answered on TCP but not on UDP.
	ErrNoUDP = errors.New("no answer over UDP")
	// ErrUnsupported means that the relay is an older Bobbin or another server, which has only
	// Lacewing's own calls. It is a [Reason] with the code "unsupported".
	ErrUnsupported error = Reason{Code: "unsupported", Text: "the relay does not have Bobbin's channel requests"}
	// ErrUnanswered means that the relay took a request, and its answer was lost with a connection. The
	// channel's state shows whether it took effect. It is a [Reason] with the code "unanswered".
	ErrUnanswered error = Reason{Code: "unanswered", Text: "the relay's answer was lost with the connection"}
)

// A Reason is why the relay refused a request, emptied a seat or closed the
// connection. Find it in an error with [errors.As].
type Reason struct {
	// Code is stable, such as "name_taken". Only Bobbin gives one.
	Code string
	Text string
}

func (r Reason) Error() string {
	switch {
	case r.Text != "":
		return r.Text
	case r.Code != "":
		return r.Code
	}
	return "the relay gave no reason"
}

// codeOf returns the code of the [Reason] in err, or "" if there is none.
func codeOf(err error) string {
	why, _ := errors.AsType[Reason](err)
	return why.Code
}

// wrapf says what was being done when err happened, if it is not nil.
func wrapf(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), err)
}
