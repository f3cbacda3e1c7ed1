package demo

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"

	"github.com/bobbin-relay/bobbin/client/js"
	"github.com/bobbin-relay/bobbin/examples/arena"
)

// ArenaPath is where Handler serves the example game.
const ArenaPath = "/arena/"

func handleArena(mux *http.ServeMux, nodes func() []Node) {
	mux.Handle("GET "+strings.TrimSuffix(ArenaPath, "/"), http.RedirectHandler(ArenaPath, http.StatusFound))
	mux.HandleFunc("GET "+ArenaPath+"{$}", serveArenaPage)
	mux.HandleFunc("GET "+ArenaPath+"{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, arena.Files, r.PathValue("file"))
	})
	// The game's own file names the default ports, which flags may have changed.
	mux.HandleFunc("GET "+ArenaPath+"relays.json", func(w http.ResponseWriter, _ *http.Request) {
		urls := []string{}
		for _, node := range nodes() {
			urls = append(urls, "ws://"+node.Addr)
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(urls)
	})
	// The game looks for the client where the repository has it.
	mux.HandleFunc("GET /client/js/src/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, js.Files, "src/"+r.PathValue("file"))
	})
}

// serveArenaPage adds the page's import map to the content policy, which forbids inline scripts.
func serveArenaPage(w http.ResponseWriter, _ *http.Request) {
	page, err := arena.Files.ReadFile("index.html")
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	_, rest, _ := strings.Cut(string(page), `<script type="importmap">`)
	importMap, _, _ := strings.Cut(rest, "</script>")
	sum := sha256.Sum256([]byte(importMap))
	hash := base64.StdEncoding.EncodeToString(sum[:])
	w.Header().Set("Content-Security-Policy", contentPolicy+"; img-src data:; script-src 'self' 'sha256-"+hash+"'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(page)
}
