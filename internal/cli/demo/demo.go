// Package demo is the page that `bobbin dev` serves: shared cursors and chat,
// showing which node each player is on. It also serves the example game.
package demo

import (
	"embed"
	"encoding/json"
	"net/http"

	"github.com/bobbin-relay/bobbin/client/js"
)

// contentPolicy would stop a player's text from running even if it became markup.
const contentPolicy = "default-src 'self'; connect-src 'self' ws:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

//go:embed page
var page embed.FS

// A Node is one node of the cluster, at one moment.
type Node struct {
	Name string `json:"name"`
	// Addr is the HOST:PORT of its game listener.
	Addr string `json:"addr"`
	Down bool   `json:"down"`
	// Peers are the ids of its clients.
	Peers []uint16 `json:"peers,omitempty"`
}

// Handler serves the page. Each tab has it call nodes about once a second.
func Handler(nodes func() []Node) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/index.html")
	})
	mux.HandleFunc("GET /{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, page, "page/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET /client/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, js.Files, "src/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET /nodes.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(append([]Node{}, nodes()...))
	})
	handleArena(mux, nodes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}
