package mail

import (
	"strings"

	"golang.org/x/net/html"
)

// htmlText returns the words of an HTML message, a block to a line, with ">"
// before those that it quotes.
func htmlText(source string) string {
	var page textPage
	tokens := html.NewTokenizer(strings.NewReader(source))
	for {
		switch kind := tokens.Next(); kind {
		case html.ErrorToken:
			page.endLine()
			return page.text.String()
		case html.TextToken:
			page.write(string(tokens.Text()))
		case html.StartTagToken, html.SelfClosingTagToken, html.EndTagToken:
			name, _ := tokens.TagName()
			page.tag(string(name), kind != html.EndTagToken)
		}
	}
}

type textPage struct {
	text, line           strings.Builder
	quotes               int
	hidden, preformatted bool
}

func (p *textPage) tag(name string, opens bool) {
	switch name {
	case "script", "style", "title":
		p.hidden = opens
	case "td", "th":
		p.write(" ")
	case "blockquote":
		if p.endLine(); opens {
			p.quotes++
		} else {
			p.quotes = max(p.quotes-1, 0)
		}
	case "pre":
		p.endLine()
		p.preformatted = opens
	case "br", "p", "div", "li", "tr", "hr", "dt", "dd", "h1", "h2", "h3", "h4", "h5", "h6":
		p.endLine()
	}
}

func (p *textPage) write(text string) {
	if p.hidden {
		return
	}
	for line := range strings.Lines(text) {
		if p.line.WriteString(line); p.preformatted && strings.HasSuffix(line, "\n") {
			p.endLine()
		}
	}
}

func (p *textPage) endLine() {
	const deepestQuote = 8
	line := strings.TrimRight(p.line.String(), "\r\n")
	if p.line.Reset(); !p.preformatted {
		line = strings.Join(strings.Fields(line), " ")
	}
	if line != "" {
		p.text.WriteString(strings.Repeat("> ", min(p.quotes, deepestQuote)) + line + "\n")
	}
}
