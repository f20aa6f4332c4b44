package mail

import (
	"regexp"
	"strings"
)

// plainText takes the markup of its kind out of a text.
func plainText(kind string, parameters map[string]string, text string) string {
	switch {
	case kind == "text/html":
		return htmlText(text)
	case kind == "text/enriched", kind == "text/richtext":
		return enrichedText(text)
	case strings.EqualFold(parameters["format"], "flowed"):
		return flowedText(text, strings.EqualFold(parameters["delsp"], "yes"))
	}
	return text
}

var enrichedToken = regexp.MustCompile(`<<|</?[A-Za-z0-9-]{1,60}>|\n+|[^<\n]+|<`)

// enrichedText reads text/enriched (RFC 1896) and its forerunner, text/richtext.
func enrichedText(source string) string {
	var text strings.Builder
	var hidden, unfilled bool
	for _, token := range enrichedToken.FindAllString(source, -1) {
		switch command := strings.ToLower(token); {
		case command == "<param>", command == "<comment>", command == "</param>", command == "</comment>":
			hidden = command[1] != '/'
		case hidden:
		case command == "<nofill>", command == "</nofill>":
			unfilled = command[1] != '/'
		case command == "<<", command == "<lt>":
			text.WriteByte('<')
		case command == "<nl>":
			text.WriteByte('\n')
		case token[0] == '<' && len(token) > 1:
		case token == "\n" && !unfilled:
			text.WriteByte(' ')
		case token[0] == '\n' && !unfilled:
			text.WriteString(token[1:])
		default:
			text.WriteString(token)
		}
	}
	return text.String()
}

// flowedText joins the lines of format=flowed (RFC 3676): one that ends in a
// space goes on in the next, if that is quoted as deeply.
func flowedText(source string, deleteSpace bool) string {
	var lines []string
	var paragraph strings.Builder
	openQuote := ""
	end := func() {
		lines = append(lines, strings.TrimRight(paragraph.String(), " "))
		paragraph.Reset()
	}
	for line := range strings.SplitSeq(source, "\n") {
		words := strings.TrimLeft(line, ">")
		quote := line[:len(line)-len(words)]
		words = strings.TrimPrefix(words, " ")
		const signature = "-- "
		if paragraph.Len() > 0 && (quote != openQuote || words == signature) {
			end()
		}
		if words == signature {
			lines = append(lines, line)
			continue
		}
		if openQuote = quote; paragraph.Len() == 0 && quote != "" {
			paragraph.WriteString(quote + " ")
		}
		flows := strings.HasSuffix(words, " ")
		if deleteSpace {
			words = strings.TrimSuffix(words, " ")
		}
		if paragraph.WriteString(words); !flows {
			end()
		}
	}
	end()
	return strings.Join(lines, "\n")
}
