package longpoll

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/bobbin-relay/bobbin/relay/channel"
	"github.com/bobbin-relay/bobbin/relay/lacewing/internal/codec"
	"github.com/bobbin-relay/bobbin/relay/reason"
	"github.com/bobbin-relay/bobbin/relay/transport"
)

const (
	// smallFormBytes is ample for a version or an identifier.
	smallFormBytes = 4 << 10
	// maxTokenBytes is the most that the relay takes. A token needs no escapes.
	maxTokenBytes = 16 << 10
	// escapedBytes is the most that one byte takes in form encoding.
	escapedBytes = 3

	plainText = "text/plain; charset=utf-8"
)

// An endpoint answers a request whose form has been read, or returns why not.
type endpoint func(http.ResponseWriter, *http.Request) (refusal reason.Reason)

// Routes returns the handler of each path.
func (s *Service) Routes() map[string]http.Handler {
	return map[string]http.Handler{
		"/init": s.route(s.serveInit, smallFormBytes+maxTokenBytes),
		"/poll": s.route(s.servePoll, smallFormBytes),
		"/send": s.route(s.serveSend, smallFormBytes+escapedBytes*s.config.MaxBodyBytes),
	}
}

func (s *Service) route(serve endpoint, maxFormBytes int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !checkMethod(w, r) {
			return
		}
		s.requests.Add(1)
		defer s.requests.Add(-1)
		release, refusal := s.uploads.readForm(w, r, maxFormBytes)
		defer release()
		if s.refusing.Err() != nil {
			w.Header().Set("Connection", "close") // so that the retry may reach another node
			refusal = reason.Draining.Because("this server is shutting down; send the request again")
		}
		if refusal.IsZero() {
			refusal = serve(w, r)
		}
		if !refusal.IsZero() {
			s.refused(r, refusal)
			writeAnswer(w, statusOf(refusal.Code), plainText, []byte(string(refusal.Code)+": "+refusal.Text+"\n"))
		}
	})
}

// checkMethod sets the common headers, and answers all but a POST. Any
// origin that gets here has passed the transport's check, and no cookie counts.
func checkMethod(w http.ResponseWriter, r *http.Request) bool {
	header := w.Header()
	header.Set("Access-Control-Allow-Origin", "*")
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	switch r.Method {
	case http.MethodPost:
		return true
	case http.MethodOptions:
		header.Set("Access-Control-Allow-Methods", http.MethodPost)
		header.Set("Access-Control-Allow-Headers", "*")
		header.Set("Access-Control-Max-Age", "7200")
		w.WriteHeader(http.StatusNoContent)
	default:
		header.Set("Allow", "POST, OPTIONS")
		http.Error(w, "long polling takes form-encoded POST requests", http.StatusMethodNotAllowed)
	}
	return false
}

func (s *Service) serveInit(w http.ResponseWriter, r *http.Request) reason.Reason {
	if version := r.PostForm.Get("version"); version != codec.Version {
		s.refused(r, codec.WrongVersion([]byte(version)))
		return reason.Reason{} // the protocol refuses a version with an empty answer
	}
	frames, err := s.tokenFrame(r.PostForm.Get("token"))
	if err != nil {
		return reason.TokenInvalid.Because("token: %v", err)
	}
	id, refusal := s.open(transport.ClientAddr(r), append(frames, codec.ConnectFrame()...))
	if refusal.IsZero() {
		writeAnswer(w, http.StatusOK, plainText, []byte(id.String()))
	}
	return refusal
}

// tokenFrame returns the message that presents a token, or nothing if there is none.
func (s *Service) tokenFrame(token string) ([]byte, error) {
	const objectToServer, relaySubchannel = 4, 255
	if token == "" {
		return nil, nil
	}
	message, err := json.Marshal([]any{objectToServer, relaySubchannel, token})
	if err != nil {
		return nil, err
	}
	return codec.StreamFromJSON(message, s.config.MaxBodyBytes)
}

func (s *Service) servePoll(w http.ResponseWriter, r *http.Request) reason.Reason {
	id, refusal := sessionOf(r)
	if !refusal.IsZero() {
		return refusal
	}
	messages, refusal := s.callAndWait(r.Context(), pollAction, id, nil)
	aborted := r.Context().Err() != nil
	if !aborted && !refusal.IsZero() {
		return refusal
	}
	// An answer that broke off may have lost reliable messages, so the session must end.
	if aborted || !writeAnswer(s.newDownload(r.Context(), w, id), http.StatusOK, "application/json", codec.JSONBatch(messages)) {
		_, _ = s.call(context.WithoutCancel(r.Context()), abortAction, id, nil) // else the idle time-out ends it
	}
	return reason.Reason{}
}

func (s *Service) serveSend(w http.ResponseWriter, r *http.Request) reason.Reason {
	id, refusal := sessionOf(r)
	if !refusal.IsZero() {
		return refusal
	}
	frames, err := codec.StreamFromJSON([]byte(r.PostForm.Get("data")), s.config.MaxBodyBytes)
	if err != nil {
		return reason.Reason{Code: reason.Of(err, reason.ProtocolError).Code, Text: "data: " + err.Error()}
	}
	if len(frames) > 2*MaxBytes {
		return reason.MessageTooLarge.Because("the messages of one request are over the limit of %d bytes", 2*MaxBytes)
	}
	_, refusal = s.callAndWait(r.Context(), sendAction, id, frames)
	if refusal.IsZero() {
		writeAnswer(w, http.StatusOK, plainText, nil)
	}
	return refusal
}

// writeAnswer flushes, so that a drain that waits for the request has also waited for its answer.
func writeAnswer(w http.ResponseWriter, status int, contentType string, body []byte) (written bool) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, err := w.Write(body)
	return err == nil && http.NewResponseController(w).Flush() == nil
}

func sessionOf(r *http.Request) (sessionID, reason.Reason) {
	if !r.PostForm.Has("id") {
		return sessionID{}, reason.ProtocolError.Because("the body has no id, or is not application/x-www-form-urlencoded")
	}
	id, ok := parseSessionID(r.PostForm.Get("id"))
	if !ok {
		return id, unknownSession()
	}
	return id, reason.Reason{}
}

func (s *Service) refused(r *http.Request, why reason.Reason) {
	s.config.Ledger.Refused(channel.Lacewing.String(), transport.ClientAddr(r), why)
}

func statusOf(code reason.Code) int {
	switch code {
	case reason.ProtocolError:
		return http.StatusBadRequest
	case reason.AddressDenied:
		return http.StatusForbidden
	case reason.UnknownSession:
		return http.StatusNotFound
	case reason.MessageTooLarge:
		return http.StatusRequestEntityTooLarge
	case reason.TooManyRequests, reason.TooManyConnections:
		return http.StatusTooManyRequests
	case reason.NodeLost:
		return http.StatusBadGateway
	}
	return http.StatusServiceUnavailable
}
