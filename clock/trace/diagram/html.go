package diagram

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
)

//go:embed page
var pageFiles embed.FS

// pageData is what page/model.js reads. The page works out clocks and cuts for
// itself, which keeps it small and lets it answer at once.
type pageData struct {
	Name       string          `json:"name"`
	Chat       bool            `json:"chat"`
	Colours    []string        `json:"colours"`
	Sites      []pageSite      `json:"sites"`
	Messages   pageMessages    `json:"messages"`
	Violations []pageViolation `json:"violations"`
	Clocks     []trace.Clock   `json:"clocks"`
	Clock      trace.Clock     `json:"clock"`
	Cut        clock.Vector    `json:"cut"`
	// Stamps holds those of posts, by sending event.
	Stamps     map[int]pageStamp `json:"stamps"`
	StampOrder []int             `json:"stampOrder"`
	Protocol   trace.Protocol    `json:"protocol"`
	// The page opens on a violation, unless this is -1, or else on these events.
	Violation int   `json:"violation"`
	Only      []int `json:"only"`
}

type pageStamp struct {
	Broadcasts clock.Vector `json:"broadcasts"`
	Directs    clock.Sparse `json:"directs,omitempty"`
}

type pageSite struct {
	Name    string   `json:"name"`
	Columns []int    `json:"columns"`
	Sides   []side   `json:"sides"`
	Labels  []string `json:"labels"`
	// A caption is empty where it is the label.
	Captions []string `json:"captions"`
	// Readings has the lines that a protocol puts beside each event.
	Readings [][]string `json:"readings,omitempty"`
}

// pageMessages has a list for each field. Events are numbered site after site,
// from 0, and -1 stands for none.
type pageMessages struct {
	Names    []string  `json:"names"`
	Sends    []int     `json:"sends"`
	Receives []int     `json:"receives"`
	To       []int     `json:"to"`
	Bends    []float64 `json:"bends"`
	Inferred []int     `json:"inferred"`
}

type pageViolation struct {
	Message   int   `json:"message"`
	FIFO      bool  `json:"fifo"`
	Overtaken []int `json:"overtaken"`
	// Freed is the arrival upon which a protocol delivers the message, or -1.
	Freed int `json:"freed"`
}

// HTML writes one page that holds its data, style and scripts.
func HTML(w io.Writer, x *trace.Execution, options Options) error {
	if options.Clock != "" && !slices.Contains(trace.Clocks(), options.Clock) {
		return fmt.Errorf("there is no clock %q", options.Clock)
	}
	// The page dates and selects for itself.
	l, err := newLayout(x, Options{Play: options.Play, Unmarked: options.Unmarked})
	if err != nil {
		return err
	}
	page, err := template.ParseFS(pageFiles, "page/page.html")
	if err != nil {
		return err
	}
	assets := map[string][]byte{}
	for _, name := range []string{"page.css", "model.js", "excerpt.js", "view.js", "paint.js", "panel.js", "controls.js"} {
		if assets[name], err = pageFiles.ReadFile("page/" + name); err != nil {
			return err
		}
	}
	return page.Execute(w, struct {
		Style  template.CSS
		Script template.JS
		Data   pageData
	}{
		template.CSS(assets["page.css"]),
		template.JS(slices.Concat(assets["model.js"], assets["excerpt.js"], assets["view.js"], assets["paint.js"], assets["panel.js"], assets["controls.js"])),
		l.pageData(options),
	})
}

func (l *layout) pageData(options Options) pageData {
	data := pageData{Name: title(l.Execution), Chat: l.Format() == trace.Recording, Colours: siteColours, Clocks: trace.Clocks(), Clock: options.Clock, Violation: -1}
	if options.Cut != nil {
		data.Cut = options.Cut.Frontier
	}
	first := []int{0}
	for site := range l.Sites() {
		data.Sites, first = append(data.Sites, l.pageSite(site)), append(first, first[site]+l.Len(site))
	}
	number := func(e trace.Event) int {
		if e.N == 0 {
			return -1
		}
		return first[e.Site] + e.N - 1
	}
	all, atFault := &data.Messages, map[trace.Message]int{}
	for i, m := range l.messages {
		all.Names, all.Bends = append(all.Names, m.Name), append(all.Bends, l.bend(m))
		all.Sends, all.Receives = append(all.Sends, number(m.Send)), append(all.Receives, number(m.Receive))
		if all.To = append(all.To, m.Receive.Site); m.Inferred {
			all.Inferred = append(all.Inferred, i)
		}
		if _, early := l.early[m]; early || l.overtaken(m) {
			atFault[m] = i
		}
	}
	for _, v := range l.violations {
		entry := pageViolation{Message: atFault[v.Message], FIFO: v.FIFO, Freed: -1}
		if a := l.arrivals[v.Message.Receive]; a != nil {
			entry.Freed = number(a.DeliveredAt)
		}
		if only := options.Only; only != nil && only.violation != nil && only.violation.Message == v.Message {
			data.Violation = len(data.Violations)
		}
		for _, m := range v.Overtaken {
			entry.Overtaken = append(entry.Overtaken, atFault[m])
		}
		data.Violations = append(data.Violations, entry)
	}
	if options.Only != nil {
		for _, e := range options.Only.Events {
			data.Only = append(data.Only, number(e))
		}
	}
	if options.Play != nil {
		data.Protocol = options.Play.Protocol
	}
	if options.Stamps {
		data.Stamps, data.StampOrder = map[int]pageStamp{}, l.stampSites
		for _, e := range l.events {
			if l.dot(e) != sendDot {
				continue
			}
			if stamp, found := l.Stamp(e); found {
				data.Stamps[number(e)] = pageStamp{stamp.Broadcasts, stamp.Directs}
			}
		}
	}
	return data
}

func (l *layout) pageSite(site int) pageSite {
	page := pageSite{Name: l.Sites()[site], Columns: l.columns[site]}
	for n := 1; n <= l.Len(site); n++ {
		e := trace.Event{Site: site, N: n}
		label, caption := l.Label(e), l.Caption(e)
		if caption == label {
			caption = ""
		}
		if l.options.Play != nil {
			page.Readings = append(page.Readings, l.lines(e))
		}
		page.Sides = append(page.Sides, l.side(e))
		page.Labels, page.Captions = append(page.Labels, label), append(page.Captions, caption)
	}
	return page
}
