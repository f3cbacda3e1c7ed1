package manifest

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

var startsAsJSON = regexp.MustCompile(`^[\s\[]*\{\s*"`)

// parseDocuments returns the documents up to the first error of syntax.
func parseDocuments(text string) ([]*yaml.Node, *Problem) {
	// YAML is nearly a superset of JSON, but lacks its surrogate pairs and its streams of objects.
	documents, notJSON := parseJSON(text)
	if notJSON == nil {
		return documents, nil
	}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil && startsAsJSON.MatchString(text) {
			return nil, notJSON
		} else if err != nil {
			return documents, syntaxProblem(err, text)
		}
		documents = append(documents, document.Content...)
	}
}

func syntaxProblem(err error, text string) *Problem {
	p := &Problem{Message: strings.TrimPrefix(err.Error(), "yaml: ")}
	if _, err := fmt.Sscanf(p.Message, "line %d:", &p.Line); err == nil {
		_, p.Message, _ = strings.Cut(p.Message, ": ")
	}
	p.Message = "not valid YAML: " + p.Message
	// The parser often names a neighbouring line, and never mentions invisible characters.
	lines := strings.Split(text, "\n")
	for i := max(p.Line-2, 0); i < min(p.Line+1, len(lines)); i++ {
		if cause := likelyCause(lines[i]); cause != "" {
			return &Problem{Line: i + 1, Message: cause}
		}
	}
	return p
}

func likelyCause(line string) string {
	line = strings.TrimLeft(line, " ")
	switch {
	case strings.HasPrefix(line, "\t"):
		return "YAML must be indented with spaces, not tabs"
	case strings.HasPrefix(line, "\u00a0") || strings.Contains(line, ":\u00a0"):
		return "a no-break space, as from a web page, stands where YAML needs a plain one"
	case strings.HasPrefix(line, "```"):
		return "a Markdown fence (```) is no part of YAML or JSON"
	}
	return ""
}

// A jsonParser builds the tree that the YAML parser would.
type jsonParser struct {
	decoder      *json.Decoder
	text         string
	offset, line int
}

func parseJSON(text string) ([]*yaml.Node, *Problem) {
	p := jsonParser{decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1}
	p.decoder.UseNumber()
	var documents []*yaml.Node
	for strings.TrimSpace(text[p.decoder.InputOffset():]) != "" {
		document, err := p.value(0)
		if err != nil {
			p.advance()
			if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				err = errors.New("the text ends too early")
			}
			return nil, &Problem{Line: p.line, Message: "not valid JSON: " + err.Error()}
		}
		documents = append(documents, document)
	}
	return documents, nil
}

func (p *jsonParser) advance() {
	end := int(p.decoder.InputOffset())
	p.line += strings.Count(p.text[p.offset:end], "\n")
	p.offset = end
}

func (p *jsonParser) value(nesting int) (*yaml.Node, error) {
	if nesting > maxNesting {
		return nil, errors.New("nested too deeply")
	}
	token, err := p.decoder.Token()
	if err != nil {
		return nil, err
	}
	p.advance()
	node := &yaml.Node{Kind: yaml.ScalarNode, Line: p.line}
	switch token := token.(type) {
	case json.Delim:
		node.Kind = yaml.SequenceNode
		if token == '{' {
			node.Kind = yaml.MappingNode
		}
		for p.decoder.More() {
			child, err := p.value(nesting + 1)
			if err != nil {
				return nil, err
			}
			node.Content = append(node.Content, child)
		}
		_, err = p.decoder.Token()
	case string:
		node.Value, node.Style = token, yaml.DoubleQuotedStyle
	case nil:
		node.Value = "null"
	default:
		node.Value = fmt.Sprint(token)
	}
	return node, err
}
