package trace

import "testing"

const plainLine = `{"event":"deliver","at":"zoë","room":"r","id":"a.1","from":"a","text":"\"id\":\"b\"}\\","to":["b"],` +
	`"matrix":{"at":{"id":1}},"lamport":1,"violation":"fifo","carrier":"a.2"}`

func TestSkimTakesAPlainLineButNoPartOfOne(t *testing.T) {
	for end := range len(plainLine) + 1 {
		if _, ok := skim([]byte(plainLine[:end])); ok != (end == len(plainLine)) {
			t.Errorf("%s gave %v", plainLine[:end], ok)
		}
		if _, ok := skim([]byte(plainLine[:end] + `{"event":"ready","at":"zoë"}`)); ok && end > 0 {
			t.Errorf("took %s with a start glued to it", plainLine[:end])
		}
	}
}

func FuzzSkimAgreesWithTheDecoder(f *testing.F) {
	for _, seed := range []string{plainLine, `{"event":"receive","at":"\u0061"}`, `{"event":"send","id":"a","ID":"b"}`, `{"event": "send"}`} {
		f.Add([]byte(seed))
	}
	fields := func(r record) [7]string {
		return [7]string{r.Event, r.At, r.Room, r.ID, r.From, r.Violation, r.Carrier}
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		quick, ok := skim(line)
		if full, err := decodeRecord(line); ok && err == nil && fields(quick) != fields(full) {
			t.Errorf("got %q, want %q", fields(quick), fields(full))
		}
	})
}
