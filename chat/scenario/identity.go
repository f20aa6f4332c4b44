package scenario

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

type identity struct {
	key    ed25519.PrivateKey
	random *rand.ChaCha8
	// member is the id that a member made from the two will have.
	member string
}

// identities returns one for each peer, by rising id. Ids break ties in Lamport
// time, so under any seed a tie goes to the peer that was named first.
func identities(seed uint64, nicks []string) []identity {
	all := make([]identity, len(nicks))
	for i, nick := range nicks {
		random := rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d %s", seed, nick)))
		var keySeed [ed25519.SeedSize]byte
		_, _ = random.Read(keySeed[:]) // never fails
		all[i] = identity{key: ed25519.NewKeyFromSeed(keySeed[:]), random: random}
		config := chat.Config{Room: chat.Room{Name: "lobby"}, Nick: nick, Key: all[i].key, Rand: new(*random), Storage: chat.NewMemoryStorage()}
		// A fault here comes again, and is reported, when the peer starts.
		if trial, err := chat.New(time.Time{}, config); err == nil {
			if output, err := trial.Flush(); err == nil {
				all[i].member = output.Events[0].Member
			}
		}
	}
	slices.SortStableFunc(all, func(a, b identity) int { return strings.Compare(a.member, b.member) })
	return all
}
