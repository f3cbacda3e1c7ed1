// Package arena holds the example game's files, so that `bobbin dev` can serve them.
// The game itself needs no Go.
package arena

import "embed"

// Files has the page, index.html, and what it loads other than the JavaScript client.
//
//go:embed *.html *.css *.js *.json
var Files embed.FS
