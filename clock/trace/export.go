package trace

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
)

const titleRegex = `^=== (?<trace>.*) ===$`

// WriteShiViz writes a log that ShiViz can open: a line with the pattern, a
// line with the delimiter (empty for one execution), then two lines an event.
// The clocks count every event, as ShiViz demands.
func WriteShiViz(w io.Writer, executions ...*Execution) error {
	out := bufio.NewWriter(w)
	delimiter := ""
	if len(executions) > 1 {
		delimiter = titleRegex
	}
	fmt.Fprintf(out, "%s\n%s\n", clockFirstRegex, delimiter)
	titles := make([]string, len(executions))
	for i, x := range executions {
		titles[i] = x.Name()
	}
	for i, name := range distinct(titles) {
		if executions[i].size() == 0 {
			continue
		}
		if delimiter != "" {
			fmt.Fprintf(out, "=== %s ===\n", name)
		}
		for _, text := range executions[i].shiVizSites() {
			_, _ = out.Write(text) // Flush reports the error.
		}
	}
	return out.Flush()
}

// shiVizSites returns the text of each site apart, so that they keep their order.
func (x *Execution) shiVizSites() [][]byte {
	hosts, keys := x.shiVizHosts()
	texts := make([][]byte, len(x.sites))
	for e, vector := range sweep(x, vectorRule) {
		text, separator := texts[e.Site], hosts[e.Site]+" {"
		for site, n := range vector {
			if n > 0 {
				text = append(append(append(text, separator...), keys[site]...), ':')
				text, separator = strconv.AppendUint(text, n, 10), ", "
			}
		}
		label := cmp.Or(strings.TrimSpace(x.Label(e)), x.EventName(e))
		if _, titled := title([]byte(label)); titled {
			label = " " + label
		}
		texts[e.Site] = fmt.Appendf(text, "}\n%s\n", label)
	}
	return texts
}

// shiVizHosts returns the names of the sites without spaces, which the pattern
// does not allow, both bare and as JSON.
func (x *Execution) shiVizHosts() (hosts, keys []string) {
	for _, name := range x.sites {
		hosts = append(hosts, strings.Map(func(r rune) rune {
			if unicode.IsSpace(r) || r == '\uFEFF' {
				return '_'
			}
			return r
		}, name))
	}
	hosts = distinct(hosts)
	for _, host := range hosts {
		var key strings.Builder
		encoder := json.NewEncoder(&key)
		encoder.SetEscapeHTML(false)
		_ = encoder.Encode(host) // A string always encodes.
		keys = append(keys, strings.TrimSpace(key.String()))
	}
	return hosts, keys
}
