package chat

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"golang.org/x/term"

	"github.com/bobbin-relay/bobbin/internal/cli/terminal"
)

const maxLineBytes = 64 << 10

var errLineTooLong = errors.New("it is longer than 64 KiB")

// A console reads lines, and is the one place where text is made safe and printed.
type console struct {
	lines *bufio.Reader
	// keyboard and editor are set if a person is typing. The editor keeps
	// arriving messages from cutting through the line being typed.
	keyboard, screen *os.File
	editor           *term.Terminal

	mu         sync.Mutex
	out, notes io.Writer
}

func newConsole(in io.Reader, out, notes io.Writer) *console {
	if keyboard, screen := asTerminal(in), asTerminal(out); keyboard != nil && screen != nil {
		c := newEditingConsole(in, out)
		c.keyboard, c.screen = keyboard, screen
		return c
	}
	return &console{lines: bufio.NewReaderSize(in, maxLineBytes+len("\r\n")), out: out, notes: notes}
}

func newEditingConsole(in io.Reader, out io.Writer) *console {
	editor := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, out}, "> ")
	return &console{editor: editor, out: editor, notes: editor}
}

func asTerminal(stream any) *os.File {
	if file, ok := stream.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return file
	}
	return nil
}

func (c *console) interactive() bool { return c.editor != nil }

// open takes over the terminal, if there is one, until restore is called.
func (c *console) open() (restore func(), err error) {
	if c.keyboard == nil {
		return func() {}, nil
	}
	before, err := term.MakeRaw(int(c.keyboard.Fd()))
	if err != nil {
		return nil, fmt.Errorf("set up the terminal: %w", err)
	}
	c.note("type to talk; " + commandHelp)
	return func() {
		_ = term.Restore(int(c.keyboard.Fd()), before)
		fmt.Fprintln(c.screen)
	}, nil
}

// readLine skips a line that is too long, and says so.
func (c *console) readLine() (string, error) {
	if c.interactive() {
		c.fitEditor()
		return c.editor.ReadLine()
	}
	line, cut, err := c.lines.ReadLine()
	if !cut && len(line) <= maxLineBytes {
		return string(line), err
	}
	for cut {
		_, cut, _ = c.lines.ReadLine()
	}
	return "", errLineTooLong
}

func (c *console) fitEditor() {
	if c.screen == nil {
		return
	}
	if width, height, err := term.GetSize(int(c.screen.Fd())); err == nil && width > 0 {
		_ = c.editor.SetSize(width, height)
	}
}

func (c *console) show(message string) error { return c.print(c.out, message) }

func (c *console) note(text string) { _ = c.print(c.notes, "* "+text) }

func (c *console) print(to io.Writer, text string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, err := fmt.Fprintln(to, terminal.Safe(text))
	return err
}
