package class

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"html/template"
	"io"
	"log"
	"mime"
	"net/http"
	"path"
	"time"

	"golang.org/x/net/netutil"
	"golang.org/x/time/rate"

	"github.com/causerie-chat/causerie/ordering"
)

var (
	//go:embed page
	pageFiles embed.FS
	pages     = template.Must(template.ParseFS(pageFiles, "page/*.html"))
)

// server is a class as browsers see it.
type server struct {
	class   *Class
	site    *Site
	guesses *rate.Limiter

	files, forStudents, forTeacher http.Handler
}

// Serve serves the pages until ctx or the class ends. It closes the class and
// the site.
func (c *Class) Serve(ctx context.Context, site *Site) error {
	s := &server{class: c, site: site, guesses: rate.NewLimiter(rate.Every(guessPause), freeGuesses)}
	files := http.NewServeMux()
	files.HandleFunc("GET /{name}", serveFile)
	s.files, s.forStudents, s.forTeacher = files, s.studentRoutes(), s.teacherRoutes()
	web := &http.Server{
		Handler: s, ReadTimeout: writePatience, WriteTimeout: 2 * writePatience, IdleTimeout: time.Minute,
		MaxHeaderBytes: maxBodyBytes, ErrorLog: log.New(io.Discard, "", 0),
	}
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(netutil.LimitListener(site.listener, maxConnections)) }()
	var err error
	select {
	case <-ctx.Done():
	case <-c.ctx.Done():
	case err = <-failed:
	}
	// The class goes first, so that the pages are told.
	err = errors.Join(err, c.end())
	farewell, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if web.Shutdown(farewell) != nil {
		web.Close()
	}
	return err
}

// fileTypes does not ask the system, which on Windows may call a script plain text.
var fileTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": svgType}

const svgType = "image/svg+xml"

func serveFile(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	data, err := pageFiles.ReadFile("page/" + name)
	if err != nil || fileTypes[path.Ext(name)] == "" {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", fileTypes[path.Ext(name)])
	_, _ = w.Write(data)
}

// servePage serves a page whose requests go to the path base.
func (s *server) servePage(w http.ResponseWriter, name, base string) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = pages.ExecuteTemplate(w, name, struct { // fails only if the browser has gone
		Room, Base, Static string
		Modes              []ordering.Mode
		Steps              []step
	}{s.class.room, base, s.site.prefix() + "/static", ordering.Modes(), steps})
}

// action makes a handler of a function from one JSON value to another.
func action[In, Out any](do func(http.ResponseWriter, *http.Request, In) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		in, err := decode[In](w, r)
		if err != nil {
			fail(w, err)
			return
		}
		out, err := do(w, r, in)
		if err != nil {
			fail(w, err)
			return
		}
		reply(w, out)
	}
}

func decode[T any](w http.ResponseWriter, r *http.Request) (value T, err error) {
	// No form can send this type, and no other site's script without asking first.
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return value, refuse(http.StatusUnsupportedMediaType, "the request must be application/json")
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&value); err == nil {
		return value, nil
	}
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		return value, errTooLong
	}
	return value, badRequest("the request cannot be read: %v", err)
}

func reply[T any](w http.ResponseWriter, value T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // fails only if the browser has gone
}

func fail(w http.ResponseWriter, err error) {
	status := http.StatusInternalServerError
	if r, ok := errors.AsType[refusal](err); ok {
		status = r.status
	}
	http.Error(w, err.Error(), status)
}
