package sendmail

import (
	"fmt"
	"io"
	"mime"
	netmail "net/mail"
	"net/url"
	"strings"

	"github.com/causerie-chat/causerie/chat/mail"
)

// address is NAME, NAME@causerie.invalid or NAME@ROOM.causerie.invalid.
type address struct {
	name, room string
	// isRoom is set by a # before the name, or before the name shown with it.
	isRoom bool
}

// parseAddresses reads header fields or arguments, each of which may be a list.
func parseAddresses(lists []string) (addresses []address, err error) {
	// A shown name is only looked at for its #, so any charset will do.
	parser := netmail.AddressParser{WordDecoder: &mime.WordDecoder{
		CharsetReader: func(_ string, text io.Reader) (io.Reader, error) { return text, nil },
	}}
	var problem error
	for _, list := range lists {
		mailboxes, err := parser.ParseList(list)
		if err != nil {
			mailboxes = splitLoosely(list)
		}
		for _, mailbox := range mailboxes {
			if a, err := parseAddress(mailbox); err != nil {
				problem = err
			} else {
				addresses = append(addresses, a)
			}
		}
	}
	return addresses, problem
}

// splitLoosely takes what people type and net/mail does not: names with no domain.
func splitLoosely(list string) (mailboxes []*netmail.Address) {
	quoted := false
	for item := range strings.FieldsFuncSeq(list, func(r rune) bool {
		quoted = quoted != (r == '"')
		return !quoted && (r == ',' || r == ';')
	}) {
		shown, text, bracketed := strings.Cut(item, "<")
		if !bracketed || strings.Trim(text, " \t>") == "" { // "bob <" is refused, not skipped
			shown, text = "", item
		}
		if text = strings.Trim(text, " \t>"); text != "" {
			mailboxes = append(mailboxes, &netmail.Address{Name: strings.Trim(shown, " \t\""), Address: text})
		}
	}
	return mailboxes
}

func parseAddress(mailbox *netmail.Address) (address, error) {
	local, domain := mailbox.Address, mail.Domain
	if at := strings.LastIndex(local, "@"); at >= 0 {
		local, domain = local[:at], strings.ToLower(local[at+1:])
	}
	room, isOurs := strings.CutSuffix("."+domain, "."+mail.Domain)
	if !isOurs || local == "" {
		return address{}, fmt.Errorf("%q is not an address here: write ROOM@%[2]s or NICK@%[2]s", mailbox.Address, mail.Domain)
	}
	name, marked := strings.CutPrefix(unescape(local), "#")
	return address{name, unescape(strings.TrimPrefix(room, ".")), marked || strings.EqualFold(mailbox.Name, "#"+name)}, nil
}

// unescape undoes the percent-encoding of a filed address, and takes a typed one as it is.
func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
