package chat

import (
	"bytes"
	"encoding/json"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func standardEncoder(destination io.Writer) *json.Encoder {
	encoder := json.NewEncoder(destination)
	encoder.SetEscapeHTML(false)
	return encoder
}

// filler makes up values of any type, so that a new field is tested as it is added.
type filler struct {
	*rand.Rand
	t *testing.T
	// share is the chance that a field of an event is set, if it is one that
	// AppendJSON writes by itself, and rare that for any other.
	share, rare float64
	depth       int // an event can hold another
}

func (f filler) text() (text string) {
	pieces := []string{"a", "Z", " ", `"`, `\`, "/", "<", "&", "é", "語", "😀", "\u2028", "\u2029", "\uFFFD", "\xe2\x80", "\xed\xa0\x80", strings.Repeat("plain", 9)}
	for range f.IntN(6) {
		if f.IntN(4) == 0 {
			text += string([]byte{byte(f.IntN(256))})
		} else {
			text += pieces[f.IntN(len(pieces))]
		}
	}
	return text
}

func (f filler) time() time.Time {
	// A few fall after the year 9999, which JSON cannot hold.
	moment := time.Unix(f.Int64N(255e9), f.Int64N(1e9)).Truncate([]time.Duration{1, time.Millisecond, time.Second}[f.IntN(3)])
	return moment.In([]*time.Location{time.UTC, time.Local, time.FixedZone("", (f.IntN(96)-48)*15*60)}[f.IntN(3)])
}

func (f filler) made(of reflect.Type) reflect.Value {
	value := reflect.New(of).Elem()
	switch kind := of.Kind(); {
	case of == reflect.TypeFor[time.Time]():
		value.Set(reflect.ValueOf(f.time()))
	case kind == reflect.String:
		value.SetString(f.text())
	case kind == reflect.Bool:
		value.SetBool(true)
	case value.CanUint():
		value.SetUint(f.Uint64() >> f.IntN(64))
	case value.CanInt():
		value.SetInt(int64(f.Uint64()) >> f.IntN(64))
	case kind == reflect.Pointer:
		value.Set(f.made(of.Elem()).Addr())
	case kind == reflect.Slice:
		value.Set(reflect.MakeSlice(of, 0, 0))
		for range f.IntN(4) {
			value.Set(reflect.Append(value, f.made(of.Elem())))
		}
	case kind == reflect.Map:
		value.Set(reflect.MakeMap(of))
		for range f.IntN(5) {
			value.SetMapIndex(f.made(of.Key()), f.made(of.Elem()))
		}
	case kind == reflect.Struct:
		for about, field := range value.Fields() {
			chance, inner := f.share, f
			if of == reflect.TypeFor[Event]() && slices.Contains(unusualFields, about.Index[0]) {
				chance = f.rare
			}
			if inner.depth++; field.CanSet() && f.depth < 3 && f.Float64() < chance {
				field.Set(inner.made(field.Type()))
			}
		}
	default:
		f.t.Fatalf("teach the filler to make a %v", of)
	}
	return value
}

func TestJSONBytesAreThoseOfTheStandardEncoder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 5000 {
		f := filler{Rand: random, t: t, share: float64(i%5) / 4, rare: []float64{0, 0, 0.03, 1}[i%4]}
		event := f.made(reflect.TypeFor[Event]()).Addr().Interface().(*Event)
		got, err := event.AppendJSON([]byte("before"))
		want := bytes.NewBufferString("before")
		wantErr := standardEncoder(want).Encode(event)
		if string(got) != want.String() || (err == nil) != (wantErr == nil) {
			t.Fatalf("event %d:\n got %q, %v\nwant %q, %v", i, got, err, want, wantErr)
		}
	}
}

// BenchmarkJSON writes a delivery among 8 members, and reports how many times
// faster that is than with encoding/json.
func BenchmarkJSON(b *testing.B) {
	event := &Event{
		Kind: EventDeliver, At: "p0", Room: "bench", Time: time.Now(), Written: time.Now(),
		ID: "0123456789abcdef.1234", Ref: "p1:1234", From: "p1", Text: strings.Repeat(".", 100), Lamport: 9876,
	}
	for member := range 8 {
		event.Vector = append(event.Vector, Count{Name: "p" + strconv.Itoa(member), N: 1234})
	}
	for line := []byte{}; b.Loop(); {
		line, _ = event.AppendJSON(line[:0])
	}
	standard, start := standardEncoder(io.Discard), time.Now()
	for range b.N {
		_ = standard.Encode(event)
	}
	b.ReportMetric(float64(time.Since(start))/float64(b.Elapsed()), "times")
}
