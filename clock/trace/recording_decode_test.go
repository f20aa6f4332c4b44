package trace

import (
	"fmt"
	"testing"
)

const postLine = `{"event":"deliver","at":"zoë","room":"r","id":"a.1","from":"a","text":"\"id\":\"b\"}\\","to":["b"],` +
	`"vector":{"a":1},"matrix":{"at":{"id":1}},"lamport":1,"violation":"fifo","carrier":"a.2","new":[1.5,{"x":null}]}`

// FuzzTheTwoDecodersAgree reads each line after another, whose memory is reused.
func FuzzTheTwoDecodersAgree(f *testing.F) {
	for end := range len(postLine) + 1 {
		f.Add(postLine[:end])
		f.Add(postLine[:end] + `{"event":"ready","at":"zoë"}`)
	}
	for _, fields := range []string{`"at":"\u0061\ud800"`, `"id":"a","ID":"b"`, ` "to": [null]`, `"new":tru`, `"new":"\x"`, `"lamport":-1`, "\"text\":\"\xff\"", "\"new\":\"\t\""} {
		f.Add(`{"event":"send",` + fields + "}")
	}
	f.Fuzz(func(t *testing.T, line string) {
		all := recordings{names: map[string]string{}}
		_, _ = all.decode([]byte(postLine))
		got, err := all.decode([]byte(line))
		want, wantErr := decodeRecord([]byte(line))
		if got, want := fmt.Sprintf("%#v %v", withoutEmpties(*got), err), fmt.Sprintf("%#v %v", withoutEmpties(want), wantErr); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	})
}

func withoutEmpties(r record) record {
	r.To, r.Vector, r.Matrix = append([]string(nil), r.To...), append([]byte(nil), r.Vector...), append([]byte(nil), r.Matrix...)
	return r
}
