package chat_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

func TestAnEmptyStorageHasAnEmptyHistory(t *testing.T) {
	if events, err := chat.NewHistory(chat.NewMemoryStorage(), keyFrom("alice")).Page(0, 10); len(events) > 0 || err != nil {
		t.Errorf("got %+v, %v", events, err)
	}
}

func TestAReaderOfTheHistoryMayStopAtAnyPost(t *testing.T) {
	alice := newWorld(t).join("alice")
	alice.burst("oldest", "newest")
	history := chat.NewHistory(alice.storage, alice.key)
	var got []string
	takeOne := func(event chat.Event, _ error) bool {
		got = append(got, event.Text)
		return false
	}
	history.All()(takeOne)
	history.Find(t.Context(), chat.Search{From: "alice"})(takeOne)
	if !slices.Equal(got, []string{"oldest", "newest"}) {
		t.Errorf("got %q", got)
	}
}

func TestADamagedHistoryEndsInAnErrorThatSaysSo(t *testing.T) {
	change := func(data *[]byte, message proto.Message, spoil func()) {
		_ = proto.Unmarshal(*data, message)
		spoil()
		*data, _ = proto.Marshal(message)
	}
	without := func(prefix string) func(*chat.Batch) {
		return func(b *chat.Batch) {
			b.State = slices.DeleteFunc(b.State, func(r chat.StateRecord) bool { return strings.HasPrefix(r.Key, prefix) })
		}
	}
	for name, spoil := range map[string]func(*chat.Batch){
		"no bundle": func(b *chat.Batch) { b.Bundles = nil },
		"no order":  func(b *chat.Batch) { b.Shown = nil },
		"no author": without("author/"),
		"a junk amendment": func(b *chat.Batch) {
			b.State = append(b.State, chat.StateRecord{Key: "amendment/1", Data: []byte("junk")})
		},
		"a post beyond its bundle": func(b *chat.Batch) {
			for i := range b.Shown {
				shown := &wire.Shown{}
				change(&b.Shown[i].Data, shown, func() { shown.Runs[0].First++ })
			}
		},
		"a short room id": func(b *chat.Batch) {
			if i := slices.IndexFunc(b.State, func(r chat.StateRecord) bool { return r.Key == "checkpoint" }); i >= 0 {
				checkpoint := &wire.Checkpoint{}
				change(&b.State[i].Data, checkpoint, func() { checkpoint.RoomId = checkpoint.RoomId[1:] })
			}
		},
	} {
		w := newWorld(t)
		alice, storage := w.joinOnTape("alice")
		w.join("bob").tell("hello")
		damaged := chat.NewMemoryStorage()
		for _, batch := range storage.batches {
			spoil(&batch)
			_ = damaged.Save(batch)
		}
		history := chat.NewHistory(&database{Storage: damaged}, alice.key)
		_, paged := history.Page(0, 10)
		var searched error
		for _, err := range history.Find(t.Context(), chat.Search{Words: []string{"hello"}}) {
			searched = err
		}
		if !strings.Contains(fmt.Sprint(paged), "damaged") || !strings.Contains(fmt.Sprint(searched), "damaged") {
			t.Errorf("%s: a page gives %v, and a search %v", name, paged, searched)
		}
	}
}

// database is a storage that reads several stretches at once, and counts its queries.
type database struct {
	chat.Storage
	queries int
}

func (d *database) Bundles(author, last, hash uint64, limit int) ([]chat.BundleRecord, error) {
	d.queries++
	return d.Storage.Bundles(author, last, hash, limit)
}

func (d *database) ShownFrom(position uint64, limit int) (records []chat.ShownRecord, _ error) {
	for d.queries++; len(records) < limit; {
		record, err := d.Shown(position)
		if len(record.Data) == 0 {
			return records, err
		}
		records, position = append(records, record), record.Last+1
	}
	return records, nil
}

func TestTheHistoryIsReadManyRowsAtATime(t *testing.T) {
	alice, posts := newWorld(t).join("alice"), numbered(0, 60)
	alice.say(posts...)
	stored := &database{Storage: alice.storage}
	events, err := chat.NewHistory(stored, alice.key).Page(0, 100)
	if !slices.EqualFunc(events, posts, func(e chat.Event, text string) bool { return e.Text == text }) || stored.queries > 12 {
		t.Errorf("%d posts in %d queries: %v", len(events), stored.queries, err)
	}
}

func TestTheReaderGoesBackAfterAnEditFurtherOn(t *testing.T) {
	alice := newWorld(t).join("alice")
	alice.say("one", "two", "/edit alice:1 won")
	events, err := chat.NewHistory(&database{Storage: alice.storage}, alice.key).Page(3, 2)
	if err != nil || len(events) != 2 || events[0].Current() != "won" || events[1].Current() != "two" {
		t.Errorf("got %+v, %v", events, err)
	}
}
