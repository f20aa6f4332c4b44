package ordering

// slot is what a lane holds under one number.
type slot struct {
	// post is the stream's post of that number, while it waits.
	post *Post
	// blocked are the posts, of any stream, that wait for the stream to reach
	// that number. So a delivery wakes just the posts that it may free.
	blocked []*Post
}

const pageSize = 16

type page [pageSize]slot

// slots maps numbers to slots. Numbers come in runs, so it keeps them in pages:
// a plain map spends most of a long wait on cache misses.
type slots struct {
	pages map[uint64]*page
	// hot is the page used last. It is kept even when empty.
	hot       *page
	hotNumber uint64
}

// at returns the slot of a number. The pointer is good until the next call.
func (s *slots) at(n uint64) *slot {
	if number := n / pageSize; s.hot == nil || number != s.hotNumber {
		s.turnTo(number)
	}
	return &s.hot[n%pageSize]
}

func (s *slots) turnTo(number uint64) {
	spare := s.hot
	if spare != nil && !spare.empty() {
		if s.pages == nil {
			s.pages = map[uint64]*page{}
		}
		s.pages[s.hotNumber], spare = spare, nil
	}
	s.hot, s.hotNumber = s.pages[number], number
	switch {
	case s.hot != nil:
		delete(s.pages, number)
	case spare != nil:
		s.hot = spare
	default:
		s.hot = &page{}
	}
}

func (p *page) empty() bool {
	for i := range p {
		if p[i].post != nil || p[i].blocked != nil {
			return false
		}
	}
	return true
}

// all yields the slots with their numbers, in no order. Some may be empty.
func (s *slots) all(yield func(uint64, *slot) bool) {
	each := func(number uint64, p *page) bool {
		for i := range p {
			if !yield(number*pageSize+uint64(i), &p[i]) {
				return false
			}
		}
		return true
	}
	if s.hot != nil && !each(s.hotNumber, s.hot) {
		return
	}
	for number, p := range s.pages {
		if !each(number, p) {
			return
		}
	}
}
