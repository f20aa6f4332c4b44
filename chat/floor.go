package chat

import (
	"cmp"
	"errors"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/floor"
	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/clock"
)

func floorPeer(p *presence.Peer) floor.Peer {
	peer := floor.Peer{Author: p.Author(), Clock: clock.Lamport(p.Status().Lamport), Request: clock.Lamport(p.Status().Floor)}
	for _, request := range p.Status().FloorRequests {
		peer.Relayed = append(peer.Relayed, floor.Request{Author: request.Author, Time: clock.Lamport(request.Lamport)})
	}
	return peer
}

func floorPeers(present *presence.Presence) []floor.Peer {
	var peers []floor.Peer
	for p := range present.Members {
		peers = append(peers, floorPeer(p))
	}
	return peers
}

func floorEvent(f *floor.Floor, state State, message string) Event {
	return Event{Kind: EventFloor, State: state, Lamport: uint64(f.Requested()), Message: message}
}

func (m *Member) stepFloor() {
	if m.floor.Requested() == 0 {
		return
	}
	peers := floorPeers(m.presence)
	switch m.floor.Step(peers, deadline.Later(m.presence.StrangersUntil(m.now), m.startup.DialingUntil(m.now))) {
	case floor.Granted:
		m.emit(floorEvent(m.floor, FloorGranted, "You have the floor"))
	case floor.Revoked:
		first := m.names.of(m.floor.Queue(peers)[0].Author)
		m.emit(floorEvent(m.floor, FloorRequested, "You no longer have the floor: "+first+", who was out of reach, asked first"))
	}
}

func cmdFloor(m *Member, argument string) error {
	peers, asked := floorPeers(m.presence), m.floor.Requested() > 0
	switch verb := strings.ToLower(argument); {
	case verb == "":
		m.inform(describeFloor(m.floor, m.names, peers))
	case verb == "take" && asked:
		return errors.New("you have asked for the floor already: /floor release gives it up")
	case verb == "take":
		m.queue.Witness(m.presence.RoomTime())
		m.floor.Take(m.queue.Witness(m.queue.Witness(0) + 1))
		m.presence.AnnounceNow(m.now)
		message := "You have asked for the floor"
		if !m.floor.First(peers) {
			message += ", after " + m.names.of(m.floor.Queue(peers)[0].Author)
		}
		m.emit(floorEvent(m.floor, FloorRequested, message))
	case verb == "release" && !asked:
		return errors.New("you neither have the floor nor have asked for it")
	case verb == "release":
		m.emit(floorEvent(m.floor, FloorReleased, "You have given up the floor"))
		m.floor.Release()
		m.presence.AnnounceNow(m.now)
	default:
		return errUsage
	}
	return nil
}

func describeFloor(f *floor.Floor, n names, peers []floor.Peer) string {
	var queue, awaited []string
	for _, request := range f.Queue(peers) {
		queue = append(queue, n.of(request.Author))
	}
	for _, id := range f.Awaited(peers) {
		awaited = append(awaited, n.of(id))
	}
	switch {
	case len(queue) == 0:
		return "The floor is free: /floor take asks for it"
	case f.First(peers) && !f.Held():
		return "You are first in line for the floor, waiting to hear from " + cmp.Or(commas(awaited), "a newcomer")
	case len(queue) == 1:
		return queue[0] + " has the floor"
	}
	return queue[0] + " has the floor; then " + commas(queue[1:])
}
