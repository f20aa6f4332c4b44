package node

import (
	"bytes"
	"crypto/rand"
	"encoding/base32"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/store"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/p2p"
)

const (
	// An invite is letters and digits alone, so that a double click selects it
	// and no shell or mail program changes it. The digit is its format.
	invitePrefix   = "causerie1"
	secretSize     = 32
	maxOwnAddrs    = 4
	maxInviteAddrs = 8
)

var (
	inviteEncoding = base32.StdEncoding.WithPadding(base32.NoPadding)
	inviteStart    = regexp.MustCompile(`(?i)^causerie[0-9]`)
	inviteInText   = regexp.MustCompile(`(?i)causerie1[a-z2-7]{16,}`)

	errBadInvite = inputError{errors.New("the invite is cut short or mistyped: copy the whole of it again")}
)

// InviteAddrs returns the addresses in an invite, or why the text is not one.
func InviteAddrs(text string) ([]string, error) {
	if !inviteStart.MatchString(text) {
		return nil, inputError{errors.New("expected an invite, as printed by causerie invite: it starts with " + invitePrefix)}
	}
	parsed, err := parseInvite(text)
	return parsed.addrs, err
}

// invite is all that a guest needs to join a room.
type invite struct {
	room  chat.Room
	addrs []string
}

func (i invite) encode() (string, error) {
	message := &wire.Invite{Name: i.room.Name, Secret: i.room.Secret}
	for _, text := range i.addrs {
		addr, err := multiaddr.NewMultiaddr(text)
		if err != nil {
			return "", inputError{err}
		}
		// A peer's ID is longer than its address, so it is written once.
		route, id := multiaddr.SplitLast(addr)
		if last := len(message.Peers) - 1; last < 0 || !bytes.Equal(message.Peers[last].Id, id.Bytes()) {
			message.Peers = append(message.Peers, &wire.Invite_Peer{Id: id.Bytes()})
		}
		peer := message.Peers[len(message.Peers)-1]
		peer.Routes = append(peer.Routes, route.Bytes())
	}
	data, err := proto.Marshal(message)
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	return invitePrefix + strings.ToLower(inviteEncoding.EncodeToString(data)), err
}

// parseInvite forgives the line breaks that mail adds. Its errors never quote
// the invite.
func parseInvite(text string) (invite, error) {
	body, known := strings.CutPrefix(strings.ToLower(strings.Join(strings.Fields(text), "")), invitePrefix)
	if !known {
		if inviteStart.MatchString(text) {
			return invite{}, inputError{errors.New("the invite is mistyped, or was made by a newer causerie")}
		}
		return invite{}, errBadInvite
	}
	body = strings.ToUpper(body)
	data, err := inviteEncoding.DecodeString(body)
	if err != nil || len(data) < crc32.Size || inviteEncoding.EncodeToString(data) != body {
		return invite{}, errBadInvite
	}
	data, sum := data[:len(data)-crc32.Size], data[len(data)-crc32.Size:]
	message := &wire.Invite{}
	if binary.BigEndian.Uint32(sum) != crc32.ChecksumIEEE(data) || proto.Unmarshal(data, message) != nil ||
		checkName(message.Name) != nil || (len(message.Secret) != 0 && len(message.Secret) != secretSize) {
		return invite{}, errBadInvite
	}
	parsed := invite{room: chat.Room{Name: message.Name, Secret: message.Secret}}
	for _, peer := range message.Peers {
		for _, route := range peer.Routes {
			addr, err := multiaddr.NewMultiaddrBytes(slices.Concat(route, peer.Id))
			if err != nil {
				return invite{}, errBadInvite
			}
			parsed.addrs = append(parsed.addrs, addr.String())
		}
	}
	return parsed, nil
}

func withoutInvites(text string) string {
	if !strings.Contains(text, invitePrefix) {
		return text
	}
	return inviteInText.ReplaceAllString(text, "(an invite)")
}

// inviteAddrs picks the addresses that a guest should try: a few of the
// member's own, then those that it was given, such as its relay's, then those of
// the room's earlier invite, where its own past addresses count least.
func inviteAddrs(own, given, earlier []string) []string {
	addrs := slices.Clone(own[:min(len(own), maxOwnAddrs)])
	others := slices.DeleteFunc(slices.Clone(earlier), func(addr string) bool {
		return len(own) > 0 && path.Base(addr) == path.Base(own[0]) // the peer's ID
	})
	for _, addr := range slices.Concat(given, others, earlier) {
		if !slices.Contains(addrs, addr) && len(addrs) < maxInviteAddrs {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func onlyLoopback(addrs []string) bool {
	return !slices.ContainsFunc(addrs, func(text string) bool {
		addr, err := multiaddr.NewMultiaddr(text)
		return err == nil && !manet.IsIPLoopback(addr)
	})
}

// Invitation is the result of Invite.
type Invitation struct {
	// Text is what a guest passes to "causerie join".
	Text string
	// Local is set if its addresses can be reached from this machine only.
	Local bool
}

// Invite makes a private room in config.Data, unless the folder has one of that
// name already. Its addresses are those that the member will have, or has if it
// is running.
func Invite(config Config, name string) (Invitation, error) {
	folder := store.Folder(config.Data)
	if err := checkName(canonicalName(name)); err != nil {
		return Invitation{}, err
	}
	note, err := resolve(folder, name)
	if err != nil {
		return Invitation{}, err
	}
	if len(note.Secret) == 0 {
		note = newPrivateNote(note.Name)
	}
	if len(config.Listen) > 0 {
		note.Listen = config.Listen
	}
	own, err := futureAddrs(folder, p2p.Config{Listen: note.Listen, Peers: config.Peers, LAN: config.LAN})
	if err != nil {
		return Invitation{}, err
	}
	addrs := inviteAddrs(own, config.Peers, note.Peers)
	note.Peers = addrs
	if err := folder.SaveNote(note); err != nil {
		return Invitation{}, err
	}
	text, err := invite{note.Room(), addrs}.encode()
	return Invitation{text, onlyLoopback(addrs)}, err
}

func newPrivateNote(name string) store.Note {
	note := store.Note{Name: name, Secret: make([]byte, secretSize)}
	rand.Read(note.Secret)
	return note
}

// StoredInvite returns an invite to the private room that a name stands for in a
// data folder, if there is one. It changes nothing there.
func StoredInvite(data, name string) (text string, found bool) {
	note, err := resolve(store.Folder(data), name)
	if err != nil || len(note.Secret) == 0 || note.Name != canonicalName(name) {
		return "", false
	}
	text, err = invite{note.Room(), note.Peers}.encode()
	return text, err == nil
}

// futureAddrs starts a host for a moment. Its port follows from its key, so the
// member gets the same one.
func futureAddrs(folder store.Folder, config p2p.Config) ([]string, error) {
	unlock, err := folder.Lock()
	if errors.Is(err, store.ErrInUse) {
		return folder.Addrs()
	} else if err != nil {
		return nil, err
	}
	defer unlock() //nolint:errcheck // the end of the process does the same
	if config.Key, err = folder.EnsureKey(); err != nil {
		return nil, err
	}
	host, err := newHost(config)
	if err != nil {
		return nil, err
	}
	defer host.Close()
	return host.Addrs(), nil
}
