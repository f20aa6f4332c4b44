package register

import (
	"encoding/binary"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Cost is what other members' writes have cost, to compare the two protocols.
type Cost struct {
	Writes int
	// ClassicBytes is the size of their whole stamps, and LightBytes that of the
	// Lamport times and authors alone.
	ClassicBytes, LightBytes int
	// Waited is the time from arrival until the classic protocol applied them.
	Waited time.Duration
}

// Cost returns the cost since the member started.
func (r *Register) Cost() Cost { return r.cost }

func (c *Cost) add(p *wire.Post) {
	const idBytes, indexBytes = 8, 1
	size := func(n uint64) int { return len(binary.AppendUvarint(nil, n)) }
	c.Writes++
	c.LightBytes += idBytes + size(uint64(p.Lamport))
	c.ClassicBytes += size(uint64(p.Lamport))
	for _, count := range p.Broadcasts {
		if count > 0 {
			c.ClassicBytes += idBytes + size(count)
		}
	}
	for _, cell := range p.Directs {
		c.ClassicBytes += 2*indexBytes + size(cell.Count)
	}
}
