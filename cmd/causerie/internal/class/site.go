package class

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// usualPort keeps the address the same from one class to the next.
const usualPort = "7080"

// Site is where a class is served: a listener, and the two secret links.
type Site struct {
	listener net.Listener
	// public is the address of the pages behind a proxy, or nil.
	public *url.URL
	// name is the host in the address that the user gave.
	name                     string
	studentCode, teacherCode string
}

// Listen opens a site. Without an address it listens on loopback or, for a lan,
// on all interfaces. Every error is one that the arguments can mend.
func Listen(address, publicURL string, lan bool) (*Site, error) {
	// Sixteen letters are 80 bits, and can still be typed from a projector.
	s := &Site{studentCode: newCode(16), teacherCode: newCode(26)}
	var err error
	if publicURL != "" {
		if s.public, err = parsePublicURL(publicURL); err != nil {
			return nil, err
		}
	}
	host := "127.0.0.1"
	if lan {
		host = ""
	}
	if address != "" {
		if s.name, _, err = net.SplitHostPort(address); err != nil {
			return nil, fmt.Errorf("--http %s is not an address with a port, such as 127.0.0.1:8080 or :8080", address)
		}
	}
	s.listener, err = net.Listen("tcp", cmp.Or(address, net.JoinHostPort(host, usualPort)))
	if err != nil && address == "" && s.public == nil { // a proxy would not find another port
		s.listener, err = net.Listen("tcp", net.JoinHostPort(host, "0"))
	}
	if err != nil {
		return nil, fmt.Errorf("cannot serve the pages: %w. Choose another address with --http", err)
	}
	return s, nil
}

var plainPath = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*$`)

func parsePublicURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimRight(text, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" ||
		u.User != nil || u.RawQuery != "" || u.Fragment != "" || !plainPath.MatchString(u.Path) {
		return nil, errors.New("--public-url must be like https://class.example.org or https://example.org/class")
	}
	// This is how a browser will spell it in Origin.
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return &url.URL{Scheme: u.Scheme, Host: strings.TrimSuffix(strings.ToLower(u.Host), defaultPort), Path: u.Path}, nil
}

// codeLetters is Crockford's base 32, which has no two signs that look alike.
const codeLetters = "0123456789abcdefghjkmnpqrstvwxyz"

// lookAlikes mends what people misread in a code, which is shown in groups.
var lookAlikes = strings.NewReplacer("o", "0", "i", "1", "l", "1", " ", "", "-", "")

func newCode(length int) string {
	code := make([]byte, length)
	rand.Read(code)
	for i, b := range code {
		code[i] = codeLetters[int(b)%len(codeLetters)]
	}
	return string(code)
}

// Close is for a site that will not be served.
func (s *Site) Close() error { return s.listener.Close() }

// Address returns where the site listens.
func (s *Site) Address() netip.AddrPort {
	address := s.listener.Addr().(*net.TCPAddr).AddrPort()
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}

// Teacher returns the teacher's link. It is on loopback where it can be, so
// that its code does not cross the network.
func (s *Site) Teacher() string {
	return s.links([]netip.Addr{netip.MustParseAddr("127.0.0.1")}, s.teacherCode)[0]
}

// Students returns the students' link at each of the machine's addresses, the
// likeliest first.
func (s *Site) Students() []string { return s.links(ownAddresses(), s.studentCode) }

// Local reports whether only this machine can open the students' link.
func (s *Site) Local() bool {
	ip := s.Address().Addr()
	return s.public == nil && (ip.IsLoopback() || ip.IsUnspecified() && ownAddresses()[0].IsLoopback())
}

// links uses the given addresses only if the site listens on all interfaces.
func (s *Site) links(addresses []netip.Addr, code string) (links []string) {
	if s.public != nil {
		return []string{s.public.String() + "/" + code}
	}
	listening := s.Address()
	if !listening.Addr().IsUnspecified() {
		addresses = []netip.Addr{listening.Addr()}
	}
	for _, ip := range addresses {
		links = append(links, fmt.Sprintf("http://%s/%s", netip.AddrPortFrom(ip, listening.Port()), code))
	}
	return links
}

// prefix is the path that the proxy puts before the site's own.
func (s *Site) prefix() string {
	if s.public == nil {
		return ""
	}
	return s.public.Path
}

// virtualInterface matches the usual names of bridges to containers and of
// tunnels, which lead to no classroom.
var virtualInterface = regexp.MustCompile(`^(docker|br-|bridge|virbr|veth|vEthernet|vmnet|vbox|lx[cd]|podman|tun|utun|tap|wg|tailscale|zt)`)

// ownAddresses returns the machine's addresses: IPv4 ones if it has any, and
// loopback if it has no other.
func ownAddresses() []netip.Addr {
	var physical, virtual []netip.Addr
	interfaces, _ := net.Interfaces() // loopback is left
	for _, each := range interfaces {
		addresses, _ := each.Addrs()
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			switch {
			case err != nil || each.Flags&net.FlagRunning == 0 || !prefix.Addr().IsGlobalUnicast():
			case virtualInterface.MatchString(each.Name):
				virtual = append(virtual, prefix.Addr())
			default:
				physical = append(physical, prefix.Addr())
			}
		}
	}
	all := slices.Concat(physical, virtual)
	if slices.ContainsFunc(all, netip.Addr.Is4) {
		return slices.DeleteFunc(all, netip.Addr.Is6)
	}
	if len(all) == 0 {
		return []netip.Addr{netip.MustParseAddr("127.0.0.1")}
	}
	return all
}
