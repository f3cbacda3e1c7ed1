package rulesfeed

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// maxUpdateBytes is enough for over half a million resources.
const maxUpdateBytes = 32 << 20

// The answers that a caller of [Follow] can act on.
var (
	ErrUnsupported  = errors.New("the relay is too old to report its RelayChannels")
	ErrUnauthorized = errors.New("the relay refuses the admin token")
)

// Follow hands a relay's updates to handle until the stream ends, and returns why it did.
func Follow(ctx context.Context, client *http.Client, baseURL, token string, handle func(Update)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timeout := time.AfterFunc(ioTimeout, func() { cancel(fmt.Errorf("the relay has sent nothing for %v", ioTimeout)) })
	defer timeout.Stop()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, baseURL+Path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
	case http.StatusNotFound:
		return ErrUnsupported
	case http.StatusUnauthorized:
		return ErrUnauthorized
	default:
		return fmt.Errorf("the relay answers HTTP %d", response.StatusCode)
	}
	body := &io.LimitedReader{R: response.Body}
	decoder := json.NewDecoder(body)
	for {
		body.N = maxUpdateBytes
		var update Update
		if err := decoder.Decode(&update); err != nil {
			return cmp.Or(context.Cause(ctx), err)
		}
		timeout.Reset(ioTimeout)
		handle(update)
	}
}
