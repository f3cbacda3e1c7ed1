package jwksurl

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"

	"golang.org/x/crypto/x509roots/fallback/bundle"
)

const maxRedirects, maxHeaderBytes = 5, 64 << 10

func newClient() (*http.Client, error) {
	system, err := x509.SystemCertPool()
	if err != nil {
		return nil, fmt.Errorf("read the system's certificate authorities: %w", err)
	}
	roots, err := rootsOrBundled(system)
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots},
		MaxResponseHeaderBytes: maxHeaderBytes, DisableKeepAlives: true,
	}
	return &http.Client{Transport: transport, Timeout: fetchTimeout, CheckRedirect: checkRedirect}, nil
}

// rootsOrBundled falls back on Mozilla's authorities, because the relay's image has none.
// Importing the fallback package would parse them at every start of the program.
func rootsOrBundled(system *x509.CertPool) (*x509.CertPool, error) {
	pool := x509.NewCertPool()
	if !system.Equal(pool) {
		return system, nil
	}
	for root := range bundle.Roots() {
		certificate, err := x509.ParseCertificate(root.Certificate)
		if err != nil {
			return nil, fmt.Errorf("read the bundled certificate authorities: %w", err)
		}
		pool.AddCertWithConstraint(certificate, root.Constraint)
	}
	return pool, nil
}

func checkRedirect(next *http.Request, earlier []*http.Request) error {
	switch {
	case len(earlier) > maxRedirects:
		return fmt.Errorf("more than %d redirects", maxRedirects)
	case earlier[len(earlier)-1].URL.Scheme == "https" && next.URL.Scheme != "https":
		return errors.New("a redirect leads from https to http")
	}
	return nil
}
