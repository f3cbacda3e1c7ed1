package channel

import "strings"

// CodeLength is the number of characters in the code that ends a generated name.
const CodeLength = 6

// A code has no vowels, so it spells no word, and no character that is easily taken for
// another, as 0, 1, 2, 5, 6 and 8 are for letters. It starts with a letter that is no
// hexadecimal digit, so that few of the names which games make up look like a code.
const (
	codeStart      = "HJKMNPQRTVWX"
	codeCharacters = codeStart + "CDFY3479"
)

// Code turns a random number into a code.
func Code(random uint64) string {
	var code [CodeLength]byte
	characters := codeStart
	for i := range code {
		code[i] = characters[random%uint64(len(characters))]
		random /= uint64(len(characters))
		characters = codeCharacters
	}
	return string(code[:])
}

// EndsInCode reports whether a folded name could be a generated one.
func EndsInCode(key string) bool {
	if len(key) < CodeLength {
		return false
	}
	code := strings.ToUpper(key[len(key)-CodeLength:])
	return strings.Trim(code, codeCharacters) == "" && strings.Contains(codeStart, code[:1])
}
