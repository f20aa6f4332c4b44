package class

import (
	"crypto/subtle"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
)

// contentPolicy lets a page use its own files, and nothing inline or from elsewhere.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

const (
	seatCookie = "causerie-seat"
	// teacherPath stands for the teacher's code once the browser has it in a
	// cookie, so that the address bar on the projector does not show it.
	teacherPath = "teacher"
	cookieLife  = 24 * time.Hour
)

// ServeHTTP decides who is asking, and passes the rest of the path to their routes.
func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	if err := s.checkSource(r); err != nil {
		fail(w, err)
		return
	}
	// A proxy may pass its prefix on, or take it off.
	path, prefixed := strings.CutPrefix(r.URL.Path, s.site.prefix()+"/")
	if !prefixed {
		path = strings.TrimPrefix(path, "/")
	}
	first, rest, _ := strings.Cut(path, "/")
	routes := s.admit(first, r)
	if routes == nil {
		http.Error(w, "There is no class at this link. Check it against the teacher's screen.", http.StatusNotFound)
		return
	}
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawPath = "/"+rest, ""
	routes.ServeHTTP(w, r)
}

// checkSource refuses requests that another site has had a browser make: under
// its own name pointed at this machine, or from its own pages.
func (s *server) checkSource(r *http.Request) error {
	if !s.isOwnHost(r) {
		return refuse(http.StatusForbidden, "this class does not answer to that host name: the teacher can give it with --public-url")
	}
	origin, public := r.Header.Get("Origin"), s.site.public
	if origin == "" || origin == "http://"+r.Host && !s.isPublicHost(r) || public != nil && origin == public.Scheme+"://"+public.Host {
		return nil
	}
	return refuse(http.StatusForbidden, "this class takes requests only from its own pages: behind a proxy, the teacher must give --public-url")
}

func hostName(r *http.Request) string { return (&url.URL{Host: r.Host}).Hostname() }

func (s *server) isPublicHost(r *http.Request) bool {
	return s.site.public != nil && strings.EqualFold(hostName(r), s.site.public.Hostname())
}

// isOwnHost takes any port, since a tunnel or a proxy may change it.
func (s *server) isOwnHost(r *http.Request) bool {
	name := hostName(r)
	if s.isPublicHost(r) || strings.EqualFold(name, "localhost") || name != "" && strings.EqualFold(name, s.site.name) {
		return true
	}
	ip, err := netip.ParseAddr(name)
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return err == nil && (ip.IsLoopback() || ip == local.AddrPort().Addr().Unmap())
}

// admit returns the routes that the first part of a path opens, or nil.
func (s *server) admit(first string, r *http.Request) http.Handler {
	switch {
	case first == "static":
		return s.files
	case first == teacherPath && s.isTeacher(r):
		return s.forTeacher
	case first == "" || strings.Contains(first, "."):
		return nil // browsers ask for icons by themselves, which is no guess
	}
	// A right code waits too, or a guesser would not have to wait for the answer.
	// Students who have a seat are spared.
	if s.guesses.Tokens() < 1 && s.seatOf(r) == nil {
		select {
		case <-time.After(guessPause):
		case <-r.Context().Done():
			return nil
		}
	}
	switch code := lookAlikes.Replace(strings.ToLower(first)); {
	case sameSecret(code, s.site.studentCode):
		return s.forStudents
	case sameSecret(code, s.site.teacherCode):
		return s.forTeacher
	}
	s.guesses.Allow()
	return nil
}

func sameSecret(given, secret string) bool {
	return subtle.ConstantTimeCompare([]byte(given), []byte(secret)) == 1
}

// teacherCookie has the port in its name, since browsers do not keep apart the
// cookies of two classes on one machine.
func (s *server) teacherCookie() string {
	return fmt.Sprint("causerie-teacher-", s.site.Address().Port())
}

func (s *server) isTeacher(r *http.Request) bool {
	cookie, err := r.Cookie(s.teacherCookie())
	return err == nil && sameSecret(cookie.Value, s.site.teacherCode)
}

// seatOf returns the seat that a request proves to be its own, or nil.
func (s *server) seatOf(r *http.Request) *seat {
	cookie, err := r.Cookie(seatCookie)
	if err != nil {
		return nil
	}
	return s.class.seats.find(cookie.Value)
}

func (s *server) setCookie(w http.ResponseWriter, name, secret, path string) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: secret, Path: path, MaxAge: int(cookieLife.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: s.site.public != nil && s.site.public.Scheme == "https",
	})
}
