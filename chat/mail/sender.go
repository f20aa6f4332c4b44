package mail

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// sender has a key that is the same in all of one person's messages.
type sender struct {
	key, name string
	// words are those of the name that came with the address, if one did.
	words []string
}

var (
	nameThenAddress = regexp.MustCompile(`^(.*)<([^<>]*)>`)
	addressThenName = regexp.MustCompile(`^([^()]*)\((.*)\)`)
	unquote         = strings.NewReplacer(`"`, "", `\`, "")
)

// parseSender reads "Name <user@host>", "user@host (Name)" or a bare address.
// Archives disguise addresses, as in "user at host", so no strict parser will do.
func parseSender(from string) sender {
	name, address := "", from
	if match := nameThenAddress.FindStringSubmatch(from); match != nil {
		name, address = match[1], match[2]
	} else if match := addressThenName.FindStringSubmatch(from); match != nil {
		name, address = match[2], match[1]
	}
	name = strings.Trim(unquote.Replace(name), " \t'")
	address = strings.Replace(strings.TrimSpace(address), " at ", "@", 1)
	key := strings.ToLower(cmp.Or(address, name))
	// A list that rewrites senders gives them all its own address.
	if person, _, rewritten := strings.Cut(name, " via "); rewritten {
		name = strings.Trim(person, " '")
		key += " " + name
	}
	user, _, _ := strings.Cut(cmp.Or(strings.Replace(name, " at ", "@", 1), address), "@")
	return sender{key: key, name: cmp.Or(user, key), words: wordsOf(name)}
}

var envelopeAddress = regexp.MustCompile(`^\s*From (\S+(?:@| at )[^\s?]+)`)

func envelopeSender(envelope string) sender {
	if match := envelopeAddress.FindStringSubmatch(envelope); match != nil {
		return parseSender(match[1])
	}
	return sender{}
}

// aside matches what a tracker adds to a name, as in "Ann Lee (Jira)", and an
// address that stands in for a name.
var aside = regexp.MustCompile(`\(.*\)|\[.*\]|\S+(?:@| at )\S+`)

// wordsOf returns the words of a name sorted, in lower case and without accents.
func wordsOf(name string) []string {
	bare := strings.Map(func(r rune) rune {
		switch {
		case unicode.IsMark(r):
			return -1
		case unicode.IsLetter(r), unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return ' '
	}, norm.NFD.String(aside.ReplaceAllString(name, " ")))
	return slices.Sorted(strings.FieldsSeq(bare))
}

// tellSendersApart gives a key of their own to each person who writes from a
// shared address, as a tracker or a forum has them do.
func (a *Archive) tellSendersApart(mailings []*mailing) {
	// With more people than this at an address, only the very same name is one of them.
	const mostCompared = 50
	type signature struct{ address, name string }
	people, numbers := map[string][][]string{}, map[signature]int{}
	for _, m := range mailings {
		address, name := m.sender.key, m.sender.words
		signed := signature{address, strings.Join(name, " ")}
		number, known := numbers[signed]
		if !known {
			there := people[address]
			number = slices.IndexFunc(there[:min(len(there), mostCompared)], func(other []string) bool { return samePerson(address, name, other) })
			if number < 0 {
				number, people[address] = len(there), append(there, name)
			} else if len(name) > len(there[number]) {
				there[number] = name
			}
			numbers[signed] = number
		}
		if number > 0 {
			m.sender.key = fmt.Sprint(address, "\n", number)
			a.remark(sharedAddress, m.place)
		}
	}
}

// samePerson judges two names at one address. "Lee, A." is a part of "Ann Lee",
// and both "Bob Smith" and "Robert Smith" fit rsmith@example.org.
func samePerson(address string, name, other []string) bool {
	user, host, _ := strings.Cut(address, "@")
	fits := func(name []string) bool {
		return slices.ContainsFunc(name, func(word string) bool { return len(word) >= 3 && strings.Contains(user, word) })
	}
	// In our own archives an address is a member, whatever /nick calls it.
	return host == Domain || isPartOf(name, other) || isPartOf(other, name) || fits(name) && fits(other)
}

func isPartOf(part, name []string) bool {
	for _, word := range part {
		initial := len(word) == 1 && len(part) > 1
		if !slices.ContainsFunc(name, func(whole string) bool { return whole == word || initial && whole[0] == word[0] }) {
			return false
		}
	}
	return true
}

// nameSpeakers returns a name for each sender's key. Namesakes are numbered.
func (a *Archive) nameSpeakers(mailings []*mailing, limit int) map[string]string {
	const crowd = "others"
	written := map[string]int{}
	for _, m := range mailings {
		written[m.sender.key]++
	}
	speakers, taken := map[string]string{}, map[string]int{}
	if len(written) > limit {
		busiestFirst := slices.SortedFunc(maps.Keys(written), func(x, y string) int {
			return cmp.Or(written[y]-written[x], cmp.Compare(x, y))
		})
		for _, key := range busiestFirst[max(limit-1, 0):] {
			speakers[key] = crowd
		}
		taken[crowd] = 1
	}
	crowded := len(speakers) > 0
	for _, m := range mailings {
		if speakers[m.sender.key] == "" {
			name := m.sender.name
			for taken[name] > 0 {
				taken[m.sender.name]++
				name = fmt.Sprint(m.sender.name, " ", taken[m.sender.name])
			}
			speakers[m.sender.key], taken[name] = name, 1
		} else if crowded && speakers[m.sender.key] == crowd {
			a.remark(sharedPeer, m.place)
		}
	}
	return speakers
}
