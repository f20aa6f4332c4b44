package trace

const pageSize = 1024

// paged is a list that grows without being copied, which halves the memory
// that reading a long log takes.
type paged[T any] struct {
	pages  [][]T
	length int
}

func (p *paged[T]) add(element T) {
	if p.length%pageSize == 0 {
		// The first page starts empty, since most lists stay short.
		p.pages = append(p.pages, make([]T, 0, min(p.length, pageSize)))
	}
	last := &p.pages[len(p.pages)-1]
	*last = append(*last, element)
	p.length++
}

func (p *paged[T]) at(i int) *T {
	return &p.pages[i/pageSize][i%pageSize]
}

func (p *paged[T]) all(yield func(T) bool) {
	for i := range p.length {
		if !yield(*p.at(i)) {
			return
		}
	}
}
