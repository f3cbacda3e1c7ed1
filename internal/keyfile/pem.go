package keyfile

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

const pemBegin = "-----BEGIN"

var (
	pemBlock    = regexp.MustCompile(`(?s)-----BEGIN ([A-Z0-9 .#]{1,40})-----(.*?)-----END ([A-Z0-9 .#]{1,40})-----`)
	commentLine = regexp.MustCompile(`(?m)^[ \t]*#[^\r\n]*`)
	pemHeader   = regexp.MustCompile(`(?m)^[ \t]*[\w-]+:[^\r\n]*`)
)

// IsPEM reports whether text has the beginning of a PEM block.
func IsPEM(text []byte) bool { return bytes.Contains(text, []byte(pemBegin)) }

// Blocks returns the keys and certificates of a file in PEM or DER, or in base64 of either.
func Blocks(file []byte) ([]*pem.Block, error) {
	text := Text(file)
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the file is empty")
	case IsPEM(text):
		return pemBlocks(text)
	case IsWebPage(text):
		return nil, errors.New("the file is a web page")
	case !IsText(text):
		return derBlocks(file)
	}
	if decoded, err := DecodeBase64(text); err == nil {
		if blocks, err := Blocks(decoded); err == nil {
			return blocks, nil
		}
	}
	return nil, errors.New("the file is neither PEM nor DER")
}

// pemBlocks takes more than [pem.Decode] does, which passes over a block without a
// word if it is indented, joined to the one before, or has lost its line breaks.
func pemBlocks(text []byte) ([]*pem.Block, error) {
	text = commentLine.ReplaceAll(text, nil)
	// Line breaks are escaped in a key that was copied from JSON or an environment file.
	unescape := strings.NewReplacer(`\n`, "\n", `\r`, "\n", `\/`, "/", "\r", "\n")
	var blocks []*pem.Block
	for _, match := range pemBlock.FindAllStringSubmatch(string(text), -1) {
		block := &pem.Block{Type: match[1]}
		body := unescape.Replace(match[2])
		content, err := DecodeBase64([]byte(pemHeader.ReplaceAllString(body, "")))
		if err != nil || match[3] != block.Type {
			return nil, fmt.Errorf("PEM block %d (%s) is damaged or cut short", len(blocks)+1, block.Type)
		}
		block.Bytes = content
		if strings.Contains(body, "4,ENCRYPTED") {
			block.Type = encryptedKeyType
		}
		blocks = append(blocks, block)
	}
	if len(blocks) != bytes.Count(text, []byte(pemBegin)) {
		return nil, fmt.Errorf("PEM block %d is damaged or cut short", len(blocks)+1)
	}
	return blocks, nil
}

// derBlocks finds the type of a binary file by trying each.
func derBlocks(file []byte) ([]*pem.Block, error) {
	if certificates, err := x509.ParseCertificates(file); err == nil {
		var blocks []*pem.Block
		for _, certificate := range certificates {
			blocks = append(blocks, &pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})
		}
		return blocks, nil
	}
	if _, err := parsePrivateKey(file); err == nil {
		return []*pem.Block{{Type: "PRIVATE KEY", Bytes: file}}, nil
	}
	if _, err := parsePublicKey(file); err == nil {
		return []*pem.Block{{Type: "PUBLIC KEY", Bytes: file}}, nil
	}
	var pkcs12 struct {
		Version int
		Content struct{ Type asn1.ObjectIdentifier }
	}
	if _, err := asn1.Unmarshal(file, &pkcs12); err == nil && pkcs12.Version == 3 {
		return nil, errors.New("the file is PKCS #12; convert it with `openssl pkcs12 -nodes`")
	}
	signedData := asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}
	if containsIdentifier(file, signedData) {
		return []*pem.Block{{Type: "PKCS7", Bytes: file}}, nil
	}
	return nil, errors.New("the file is not UTF-8 text, and not a certificate or an unencrypted key in DER")
}
