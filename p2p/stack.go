package p2p

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"math/big"
	"net"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	libp2ptls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/libp2p/go-libp2p/x/rate"
)

// agentPrefix is followed, in the user agent, by a word that is new at every
// start. That is how a peer's restart is told from its second connection.
const agentPrefix = "causerie/"

// relayAgentPrefix tells a relay. Its list of protocols would not do: libp2p
// brings that up to date only some time after a start.
const relayAgentPrefix = agentPrefix + "relay/"

// memberConnections bounds a member's connections, from one address or from all.
const memberConnections = 1024

// stack is the libp2p host beneath a member or a relay.
type stack interface {
	host.Host
	IDService() identify.IDService
}

// newStack makes a host that listens nowhere yet and dials only where gate allows.
func newStack(key ed25519.PrivateKey, agent string, gate *gate, connections int, more ...libp2p.Option) (stack, error) {
	identity, err := crypto.UnmarshalEd25519PrivateKey(key)
	if err != nil {
		return nil, fmt.Errorf("the host's key: %w", err)
	}
	resources, err := newResourceManager(connections)
	if err != nil {
		return nil, err
	}
	made, err := libp2p.New(append(more,
		libp2p.Identity(identity),
		libp2p.UserAgent(agent+rand.Text()),
		libp2p.NoListenAddrs,
		libp2p.EnableRelay(),
		// With port reuse, two peers that dial each other at once share one
		// TCP connection, in which both play the client.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Transport(quic.NewTransport, quic.WithTLSIdentityOption(libp2ptls.WithCertTemplate(timelessCertificate()))),
		libp2p.Security(noise.ID, noise.New),
		libp2p.Muxer(yamux.ID, muxer{}),
		libp2p.ResourceManager(resources),
		libp2p.ConnectionManager(keepAll{}),
		libp2p.ConnectionGater(gate),
		libp2p.MultiaddrResolver(gate),
		libp2p.SwarmOpts(swarm.WithDialRanker(rankDials)),
		libp2p.UDPBlackHoleSuccessCounter(nil),
		libp2p.IPv6BlackHoleSuccessCounter(nil),
		libp2p.DisableMetrics(),
	)...)
	if err != nil {
		return nil, errors.Join(err, resources.Close())
	}
	made.SetStreamHandler(clockProtocol, tellTime)
	return made.(stack), nil
}

// timelessCertificate replaces one that is valid from an hour ago, and so is
// refused by a peer whose clock is further behind. It lives only as long as the
// process, and is trusted for the key that signs it, not for its dates.
func timelessCertificate() *x509.Certificate {
	return &x509.Certificate{
		SerialNumber: big.NewInt(1),
		Subject:      pkix.Name{SerialNumber: rand.Text()},
		NotBefore:    time.Unix(0, 0),
		NotAfter:     time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC),
	}
}

// muxer is yamux, which between machines pings an idle connection sooner than
// its usual 30 s. Nothing else shows that a router has changed its address.
type muxer struct{}

func (muxer) NewConn(conn net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	config := *yamux.DefaultTransport
	if remote, ok := conn.RemoteAddr().(*net.TCPAddr); ok && !remote.IP.IsLoopback() {
		config.KeepAliveInterval = 4 * time.Second
	}
	return config.NewConn(conn, isServer, scope)
}

// keepAll is a connection manager that never trims, as a full mesh needs every
// connection. It accepts and ignores decaying tags, without which gossipsub
// logs a warning for each message.
type keepAll struct{ connmgr.NullConnMgr }

type ignoredTag struct{ connmgr.DecayingTag }

func (keepAll) RegisterDecayingTag(string, time.Duration, connmgr.DecayFn, connmgr.BumpFn) (connmgr.DecayingTag, error) {
	return ignoredTag{}, nil
}

func (ignoredTag) Bump(peer.ID, int) error { return nil }
func (ignoredTag) Close() error            { return nil }

// newResourceManager lets a whole classroom in from behind one address, where
// the defaults let in eight.
func newResourceManager(connections int) (network.ResourceManager, error) {
	all := rcmgr.LimitVal(connections)
	limits := rcmgr.PartialLimitConfig{
		System:      rcmgr.ResourceLimits{Conns: 2 * all, ConnsInbound: all, Streams: 64 * all, Memory: 8 << 30},
		PeerDefault: rcmgr.ResourceLimits{Conns: 16, Streams: 1024, Memory: 256 << 20},
	}
	perAddress := min(connections, memberConnections)
	pace := rate.Limit{RPS: 50, Burst: perAddress}
	return rcmgr.NewResourceManager(
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: perAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: perAddress}}),
		rcmgr.WithConnRateLimiters(&rate.Limiter{SubnetRateLimiter: rate.SubnetLimiter{
			IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: pace}},
			IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 56, Limit: pace}},
			GracePeriod:      time.Minute,
		}}),
	)
}
