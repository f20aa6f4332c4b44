package chat

import (
	"slices"
	"strings"
	"unicode"
)

// Complete returns the lines that an unfinished one could become by completing
// its last word. What may stand where is read from the commands' usage.
func Complete(view View, line string) []string {
	start := strings.LastIndexFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == ',' })
	head, word := "", line
	if start >= 0 {
		separator := []rune(line[start:])[0]
		cut := start + len(string(separator))
		head, word = line[:cut], line[cut:]
	}
	var lines []string
	for _, choice := range choices(view, head, word) {
		if strings.HasPrefix(strings.ToLower(choice), strings.ToLower(word)) && !slices.Contains(lines, head+choice) {
			lines = append(lines, head+choice)
		}
	}
	return lines
}

func choices(view View, head, word string) []string {
	if head == "" && strings.HasPrefix(word, "/") {
		return commandNames("/")
	}
	words := strings.Fields(head)
	if !strings.HasPrefix(head, "/") || strings.HasPrefix(head, "//") {
		return placeholder(view, "NICK")
	}
	command, err := findCommand(words[0][1:])
	if err != nil {
		return nil
	}
	place := len(words)
	if strings.HasSuffix(head, ",") {
		place--
	}
	var found []string
	for i, part := range strings.Fields(command.Usage) {
		optional := part[0] == '[' && place > 1 && i >= place
		if i == 0 || (i != place && !optional) {
			continue
		}
		for name := range strings.FieldsFuncSeq(part, func(r rune) bool { return strings.ContainsRune("[]|,", r) }) {
			found = append(found, placeholder(view, name)...)
		}
	}
	return found
}

func commandNames(prefix string) []string {
	var names []string
	for _, command := range commands {
		names = append(names, prefix+command.Name)
	}
	return names
}

// placeholder returns what can stand for a word of a usage.
func placeholder(view View, word string) []string {
	var found []string
	switch word {
	case "NICK", "TEXT":
		for _, member := range view.Members {
			if !member.Self {
				found = append(found, member.Name)
			}
		}
	case "REF":
		for _, post := range view.Waiting {
			found = append(found, post.Ref)
		}
		for _, count := range view.Delivered {
			found = append(found, broadcastRef(count.Name, count.N))
		}
	case "KEY":
		for _, value := range view.Values {
			found = append(found, value.Key)
		}
	case "from:NICK":
		for _, member := range view.Members {
			found = append(found, "from:"+member.Name)
		}
	case "COMMAND":
		return commandNames("")
	default:
		if unicode.IsLower(rune(word[0])) {
			return []string{word}
		}
	}
	return found
}
