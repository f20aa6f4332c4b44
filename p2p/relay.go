package p2p

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"time"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p-kad-dht/records"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	ma "github.com/multiformats/go-multiaddr"
)

// recordLife is how long a relay lists a member that has stopped renewing.
const recordLife = 3 * renewEvery

// reservationLife is longer than a clock in the wrong time zone is off, since
// libp2p's client refuses a reservation that has ended by its own clock. A
// reservation ends with its connection anyway.
const reservationLife = 48 * time.Hour

// RelayConfig describes a relay.
type RelayConfig struct {
	// Key is the relay's identity, and part of its address.
	Key ed25519.PrivateKey
	// Listen holds multiaddrs. Empty means TCP and QUIC on port 4001 of all interfaces.
	Listen []string
	// MaxMembers bounds the members served at once. Zero means 512.
	MaxMembers int
	// Log is told of each connection. Nil discards.
	Log *slog.Logger
}

// Relay is a meeting point for members that cannot dial each other: a DHT in
// which they find each other, and circuits that carry their connections. It
// joins no room, learns no tag, and cannot read what it carries.
type Relay struct {
	stack    stack
	dht      *dht.IpfsDHT
	circuits *relay.Relay
}

// NewRelay starts a relay. Members use it by naming one of its addresses in Config.Peers.
func NewRelay(config RelayConfig) (*Relay, error) {
	listen, err := parseListen(config.Listen)
	if err != nil {
		return nil, err
	}
	members := cmp.Or(config.MaxMembers, 512)
	r := new(Relay)
	if r.stack, err = newStack(config.Key, relayAgentPrefix, new(gate), 2*members+64); err != nil {
		return nil, err
	}
	if config.Log != nil {
		r.logConnections(config.Log)
	}
	if err := r.serve(members); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	// Circuits to a member that has moved would otherwise take its old connection.
	r.stack.Network().Notify(&network.NotifyBundle{ConnectedF: func(all network.Network, conn network.Conn) { go doubtOthers(all, conn) }})
	open := func(route ma.Multiaddr) error { return listenOn(r.stack, route) }
	if len(listen) == 0 {
		listen = everywhere(4001, open)
	}
	warning, err := listenOnAll(listen, open)
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	if warning != "" && config.Log != nil {
		config.Log.Warn(warning)
	}
	return r, nil
}

func (r *Relay) serve(members int) (err error) {
	if r.circuits, err = relay.New(r.stack, relay.WithResources(relayResources(members))); err != nil {
		return err
	}
	r.dht, err = dht.New(r.stack,
		dht.Mode(dht.ModeServer), dht.ProtocolPrefix(dhtPrefix), dht.DisableValues(), dht.DisableAutoRefresh(),
		dht.ProviderManagerOpts(records.ProvideValidity(recordLife), records.ProviderAddrTTL(recordLife), records.CleanupInterval(recordLife)))
	return err
}

// relayResources puts no limit on a circuit's time or bytes, because gossipsub
// will not use a limited connection. It bounds how many there are instead.
func relayResources(members int) relay.Resources {
	return relay.Resources{
		ReservationTTL:        reservationLife,
		MaxReservations:       members,
		MaxReservationsPerIP:  members,
		MaxReservationsPerASN: members,
		MaxCircuits:           256, // for each member
		BufferSize:            4096,
	}
}

func (r *Relay) logConnections(log *slog.Logger) {
	report := func(what string) func(network.Network, network.Conn) {
		return func(all network.Network, conn network.Conn) {
			log.Info(what, "peer", conn.RemotePeer(), "from", conn.RemoteMultiaddr().String(), "peers", len(all.Peers()))
		}
	}
	r.stack.Network().Notify(&network.NotifyBundle{ConnectedF: report("connected"), DisconnectedF: report("disconnected")})
}

// Addrs returns the relay's full multiaddrs, most useful first.
func (r *Relay) Addrs() []string { return fullAddresses(r.stack.ID(), listening(r.stack)) }

// Close stops the relay and ends its circuits.
func (r *Relay) Close() error {
	var err error
	if r.dht != nil {
		err = r.dht.Close()
	}
	if r.circuits != nil {
		err = errors.Join(err, r.circuits.Close())
	}
	return errors.Join(err, r.stack.Close())
}
