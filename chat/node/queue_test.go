package node_test

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
)

func TestDraftsFromManySendersArePostedAndFollowed(t *testing.T) {
	var followed []string
	config := node.Config{Nick: "alice", Rooms: []string{"lobby"}, Data: t.TempDir()}
	config.Follow = func(history chat.History, lengths iter.Seq[uint64]) error {
		for length := range lengths {
			posts, err := history.Page(length+1, int(length)-len(followed))
			if err != nil {
				return err
			}
			for _, post := range posts {
				followed = append(followed, post.Text)
			}
		}
		return nil
	}
	n, err := node.Start(config)
	if err != nil {
		t.Fatal(err)
	}
	defer n.Close()
	go func() {
		for range n.Events() { // or the node would stop
		}
	}()
	queues, err := node.Queues(config.Data)
	if err != nil || len(queues) != 1 {
		t.Fatalf("got %v, %v", queues, err)
	}
	if _, err := queues[0].Check(chat.Draft{To: []string{"bob"}, Text: "hello"}); !errors.Is(err, chat.ErrDraft) {
		t.Errorf("a draft to nobody: %v", err)
	}

	var want []string
	var senders sync.WaitGroup
	for i := range 10 {
		want = append(want, fmt.Sprint(i))
		senders.Go(func() {
			if _, err := queues[0].Add(t.Context(), chat.Draft{Text: fmt.Sprint(i)}); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	// This one was never checked, so it is the member that refuses it.
	if posted, err := queues[0].Add(t.Context(), chat.Draft{To: []string{"bob"}, Text: "hello"}); posted || !errors.Is(err, chat.ErrDraft) {
		t.Errorf("got %v, %v", posted, err)
	}
	if err := n.Close(); err != nil {
		t.Fatal(err)
	}
	if slices.Sort(followed); !slices.Equal(followed, want) {
		t.Errorf("followed %q", followed)
	}
}
