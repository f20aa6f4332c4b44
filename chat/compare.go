package chat

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// window is the member's latest sends and arrivals, oldest first.
type window struct {
	arrivals []arrival
}

type arrival struct {
	*post
	at time.Time
	// carried marks a post that came attached to another. In any other mode it
	// would have come only with its own copy, which gets a second arrival.
	carried bool
}

func (w *window) add(a arrival) {
	if len(w.arrivals) == windowSize {
		w.arrivals[0] = arrival{}
		w.arrivals = w.arrivals[1:]
	}
	w.arrivals = append(w.arrivals, a)
}

// addCopy notes when a post that was piggybacked arrives by itself.
func (w *window) addCopy(in parcel, now time.Time) {
	for _, a := range slices.Backward(w.arrivals) {
		if a.author == in.author && a.Seq == in.Seq {
			if a.carried && in.via != ViaPiggyback {
				w.add(arrival{post: a.post, at: now})
			}
			return
		}
	}
}

// Compare replays the member's recent arrivals through every discipline, and
// changes nothing. The piggyback column supposes that senders attached their
// history, and the total column that promises took no time.
func (m *Member) Compare() []Column {
	var columns []Column
	start := m.stateBeforeWindow()
	for _, mode := range ordering.Modes() {
		r := replay{
			Member: m, column: Column{Mode: mode}, queue: ordering.Restore(m.queueConfig(mode), start),
			arrivals: map[*ordering.Post]arrival{},
		}
		columns = append(columns, r.run())
	}
	return columns
}

// stateBeforeWindow counts every post from before the window as delivered.
func (m *Member) stateBeforeWindow() ordering.State {
	streams := map[ordering.Stream]*ordering.StreamState{}
	streamOf := func(stream ordering.Stream) *ordering.StreamState {
		if streams[stream] == nil {
			streams[stream] = &ordering.StreamState{Stream: stream}
		}
		return streams[stream]
	}
	for _, saved := range m.queue.State().Streams {
		*streamOf(saved.Stream) = saved
	}
	for stamped := range m.waiting {
		id := stamped.ID(selfSite)
		streamOf(id.Stream).Delivered.Add(id.N, id.N)
	}
	for _, a := range m.window.arrivals {
		id := a.ID(selfSite)
		stream := streamOf(id.Stream)
		stream.Delivered = stream.Delivered.Without(clock.Spans{{First: id.N, Last: id.N}})
	}
	var state ordering.State
	for _, stream := range streams {
		state.Streams = append(state.Streams, *stream)
	}
	return state
}

// replay is one column of Compare in the making.
type replay struct {
	*Member
	column   Column
	queue    *ordering.Queue
	arrivals map[*ordering.Post]arrival
	// clock is the time of the latest arrival among the posts delivered.
	clock time.Time
}

func (r *replay) run() Column {
	mode := r.column.Mode
	if mode == ordering.Total {
		// Holding everything back and then letting go gives the final sequence.
		r.queue.Await(len(r.authors), ordering.Promise{})
	}
	attachable := r.attachable()
	for _, a := range r.window.arrivals {
		if a.carried && (mode == ordering.Raw || mode == ordering.FIFO || mode == ordering.Causal) {
			continue
		}
		if mode == ordering.Piggyback && a.From != selfSite {
			var history []*ordering.Post
			for stamped := range attachable {
				if !r.queue.Seen(stamped.ID(selfSite)) {
					history = append(history, stamped)
				}
			}
			for _, stamped := range r.queue.Unpack(a.stamped(), history) {
				r.arrive(arrival{post: attachable[stamped], at: a.at})
			}
		}
		r.arrive(a)
	}
	r.record(r.queue.Forget(len(r.authors)))
	for _, stamped := range r.queue.Waiting() {
		a := r.arrivals[stamped]
		event := r.eventOf(EventWait, a.post)
		event.Time, event.Missing = a.at, r.refs(r.queue.Missing(stamped), r.self())
		r.column.Waiting = append(r.column.Waiting, event)
		r.column.Waited += r.now.Sub(a.at)
	}
	return r.column
}

// attachable returns the posts that a sender could have attached and whose
// text is at hand: those of the window and those in the injector.
func (r *replay) attachable() map[*ordering.Post]*post {
	posts := map[*ordering.Post]*post{}
	if r.column.Mode != ordering.Piggyback {
		return posts
	}
	for f := range r.injector.flights {
		if len(posts) < windowSize {
			f.unseal(r.opener)
			posts[f.stamped()] = f.post
		}
	}
	for _, a := range r.window.arrivals {
		posts[a.stamped()] = a.post
	}
	return posts
}

func (r *replay) arrive(a arrival) {
	stamped := a.stamped()
	if r.queue.Seen(stamped.ID(selfSite)) {
		return
	}
	r.arrivals[stamped] = a
	if r.column.Mode == ordering.Total {
		r.record(r.queue.Receive(stamped))
		return
	}
	r.clock = a.at
	if a.From != selfSite {
		r.record(r.queue.Receive(stamped))
		return
	}
	r.record([]ordering.Delivery{{Post: stamped}}) // one's own post never waits
	r.record(r.queue.Discard(stamped.ID(selfSite)))
}

func (r *replay) record(deliveries []ordering.Delivery) {
	for _, delivery := range deliveries {
		a := r.arrivals[delivery.Post]
		r.clock = latest(r.clock, a.at)
		// Here the queue has met one's own posts before delivering their past.
		delivery.Late = delivery.Late && r.column.Mode != ordering.Total
		event := r.deliveryOf(a.post, delivery)
		event.At, event.Room, event.Time = r.self().name, r.room.Name, r.clock
		r.column.Delivered = append(r.column.Delivered, event)
		r.column.Waited += r.clock.Sub(a.at)
	}
}
