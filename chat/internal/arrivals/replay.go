package arrivals

import (
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// Outcome is what a discipline made of the arrivals.
type Outcome struct {
	Delivered []Delivered
	Waiting   []Waiting
}

// Delivered is a post that the discipline showed, and when.
type Delivered struct {
	Arrival  Arrival
	Delivery ordering.Delivery
	At       time.Time
}

// Waiting is a post that the discipline still holds, and what it lacks.
type Waiting struct {
	Arrival Arrival
	Missing []ordering.Gap
}

// Before returns the state of a queue in which every post from before the
// window is delivered, and none in it.
func (w *Window) Before(queue *ordering.Queue, self int) ordering.State {
	delivered := map[ordering.Stream]*ordering.StreamState{}
	streamOf := func(stream ordering.Stream) *ordering.StreamState {
		if delivered[stream] == nil {
			delivered[stream] = &ordering.StreamState{Stream: stream}
		}
		return delivered[stream]
	}
	for _, saved := range queue.State().Streams {
		*streamOf(saved.Stream) = saved
	}
	for _, stamped := range queue.Waiting() {
		id := stamped.ID(self)
		streamOf(id.Stream).Delivered.Add(id.N, id.N)
	}
	for _, a := range w.arrivals {
		id := a.ID(self)
		stream := streamOf(id.Stream)
		stream.Delivered = stream.Delivered.Without(clock.Spans{{First: id.N, Last: id.N}})
	}
	var state ordering.State
	for _, stream := range delivered {
		state.Streams = append(state.Streams, *stream)
	}
	return state
}

// Replay plays the window through a new queue that starts from a state, in a
// room with a number of sites. For piggyback it supposes that senders attached
// their history, as far as it is in the window or inFlight. For total it
// supposes that promises took no time.
func (w *Window) Replay(config ordering.Config, start ordering.State, sites int, inFlight []*wire.Post) Outcome {
	r := replay{Config: config, queue: ordering.Restore(config, start), arrivals: map[*ordering.Post]Arrival{}}
	mode, silentSite := config.Mode, sites
	if mode == ordering.Total {
		// Holding everything back and then letting go gives the final sequence.
		r.queue.Await(silentSite, ordering.Promise{})
	}
	attachable := map[*ordering.Post]*wire.Post{}
	for _, p := range inFlight {
		attachable[p.Stamped()] = p
	}
	for _, a := range w.arrivals {
		attachable[a.Stamped()] = a.Post
	}
	for _, a := range w.arrivals {
		if a.Carried && mode != ordering.Piggyback {
			continue
		}
		if mode == ordering.Piggyback && a.From != config.Self {
			r.arriveAttached(a, attachable)
		}
		r.arrive(a)
	}
	r.record(r.queue.Forget(silentSite))
	for _, stamped := range r.queue.Waiting() {
		r.outcome.Waiting = append(r.outcome.Waiting, Waiting{r.arrivals[stamped], r.queue.Missing(stamped)})
	}
	return r.outcome
}

type replay struct {
	ordering.Config
	queue    *ordering.Queue
	arrivals map[*ordering.Post]Arrival
	// clock is the time of the latest arrival among the posts delivered.
	clock   time.Time
	outcome Outcome
}

func (r *replay) arriveAttached(carrier Arrival, attachable map[*ordering.Post]*wire.Post) {
	var history []*ordering.Post
	for stamped := range attachable {
		if !r.queue.Seen(stamped.ID(r.Self)) {
			history = append(history, stamped)
		}
	}
	for _, stamped := range r.queue.Unpack(carrier.Stamped(), history) {
		r.arrive(Arrival{Post: attachable[stamped], At: carrier.At})
	}
}

func (r *replay) arrive(a Arrival) {
	stamped := a.Stamped()
	if r.queue.Seen(stamped.ID(r.Self)) {
		return
	}
	r.arrivals[stamped] = a
	if r.Mode == ordering.Total {
		r.record(r.queue.Receive(stamped))
		return
	}
	r.clock = a.At
	if a.From != r.Self {
		r.record(r.queue.Receive(stamped))
		return
	}
	r.record([]ordering.Delivery{{Post: stamped}}) // one's own post never waits
	r.record(r.queue.Discard(stamped.ID(r.Self)))
}

func (r *replay) record(deliveries []ordering.Delivery) {
	for _, delivery := range deliveries {
		a := r.arrivals[delivery.Post]
		r.clock = deadline.Later(r.clock, a.At)
		// Here the queue has met one's own posts before delivering their past.
		delivery.Late = delivery.Late && r.Mode != ordering.Total
		r.outcome.Delivered = append(r.outcome.Delivered, Delivered{a, delivery, r.clock})
	}
}
