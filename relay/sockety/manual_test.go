package sockety_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// The JavaScript client's dataBuffer and msgpack methods garble a payload that arrives in three or more reads.
func TestTheManualsExamplesReadPayloadsSoundly(t *testing.T) {
	manual, err := os.ReadFile("../../docs/reference/protocols/sockety.md")
	if err != nil {
		t.Fatal(err)
	}
	examples := strings.Join(regexp.MustCompile("(?s)```js\n.*?```").FindAllString(string(manual), -1), "\n")
	code := regexp.MustCompile(`//.*`).ReplaceAllString(examples, "")
	if unsound := regexp.MustCompile(`\b(m|message)\.(dataBuffer|msgpack)\(`).FindString(code); unsound != "" {
		t.Errorf("an example calls %s)", unsound)
	}
	if !strings.Contains(code, ".data.on('data'") {
		t.Error("no example reads message.data")
	}
}
