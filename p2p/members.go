package p2p

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

// newsDelay batches the news of arrivals. A newcomer dials the others at once;
// the news serves those that it cannot dial, but that can dial it.
const newsDelay = time.Second

const remindEvery = 30 * time.Second

// routes returns what the host tells members about reaching it.
func (h *Host) routes() []ma.Multiaddr {
	var relayed []ma.Multiaddr
	for id, n := range h.neighbours {
		if n.reserved && len(relayed) < maxRoutes/4 {
			relayed = append(relayed, through(id))
		}
	}
	return append(relayed, h.direct...)
}

// reintroduce tells every member that the host's routes have changed.
func (h *Host) reintroduce() {
	routes := encodeRoutes(h.routes())
	for _, room := range h.rooms {
		for _, l := range room.links {
			l.send(selfFrame, routes)
		}
	}
}

// introduce records a member's routes, and makes it and the others known to each other.
func (r *Room) introduce(l *link, routes []ma.Multiaddr) {
	l.routes = l.routesFromHere(routes)
	l.encoded = encodeRoutes(l.routes)
	r.remember(l.peer.id, l.routes)
	if !l.introduced {
		l.introduced = true
		r.listMembers(l)
	}
	if len(r.news) == 0 {
		time.AfterFunc(newsDelay, r.announce)
	}
	if !slices.Contains(r.news, l) {
		r.news = append(r.news, l)
	}
}

func (r *Room) listMembers(to *link) {
	var others []byte
	for _, other := range r.links {
		if other != to && other.introduced {
			others = appendMember(others, other.peer.id, other.encoded)
		}
	}
	to.send(membersFrame, others)
}

// remind mends the mesh where two members gave up on each other, as they may
// during a long outage, by giving the list now and then to one member at random.
func (r *Room) remind() {
	for sleep(r.ctx, remindEvery) {
		r.host.mu.Lock()
		if links := slices.Collect(maps.Values(r.links)); len(links) > 1 {
			r.listMembers(links[rand.N(len(links))])
		}
		r.host.mu.Unlock()
	}
}

func (r *Room) announce() {
	r.host.mu.Lock()
	defer r.host.mu.Unlock()
	var news []byte
	for _, l := range r.news {
		if r.links[l.peer.key] == l {
			news = appendMember(news, l.peer.id, l.encoded)
		}
	}
	r.news = nil
	if len(news) > 0 {
		for _, l := range r.links {
			l.send(membersFrame, news)
		}
	}
}

// hear dials the members that another member has told of.
func (r *Room) hear(from *link, members []byte) {
	eachMember(members, func(id peer.ID, routes []byte) {
		if r.host.neighbours[id] != nil {
			return
		}
		if _, ok := keyOf(id); ok {
			r.host.want(id, from.routesFromHere(decodeRoutes(routes)), heardFor)
		}
	})
}

// routesFromHere leaves out loopback routes that came from another machine,
// where they mean something else.
func (l *link) routesFromHere(routes []ma.Multiaddr) []ma.Multiaddr {
	if from := l.stream.Conn().RemoteMultiaddr(); isLoopback(from) && !isRelayed(from) {
		return routes
	}
	return slices.DeleteFunc(routes, isLoopback)
}
