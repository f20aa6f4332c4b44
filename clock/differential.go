package clock

import "errors"

// ErrNotFIFO reports a Delta that is not the next one on its channel.
var ErrNotFIFO = errors.New("the differential clock needs FIFO channels that lose nothing")

// Differential is the technique of Singhal and Kshemkalyani. It keeps the same
// dates as a Vector, but a message carries only the entries that have changed
// since the last message to the same site. That is sound only if the earlier
// message has arrived, so Merge refuses any other order.
type Differential struct {
	date Vector
	// Both hold readings of the site's own entry.
	lastUpdate, lastSent Vector
	// Both count messages, by the site at the other end.
	sent, received Vector
}

// Delta is what a Differential puts on a message.
type Delta struct {
	From int
	// Seq is the message's place on its channel, from 1. The technique does
	// not need it: it is there so that a misuse is noticed.
	Seq uint64
	// Entries names the latest known event of each site that has changed.
	Entries []EventID
}

// Tick counts one more event at the clock's own site.
func (d *Differential) Tick(site int) {
	d.lastUpdate.Set(site, d.date.Tick(site))
}

// Send returns the stamp for a message that the latest event sends.
func (d *Differential) Send(site, to int) Delta {
	delta := Delta{From: site, Seq: d.sent.Tick(to)}
	for k, updated := range d.lastUpdate {
		if updated > d.lastSent.Get(to) {
			delta.Entries = append(delta.Entries, EventID{k, d.date[k]})
		}
	}
	d.lastSent.Set(to, d.date.Get(site))
	return delta
}

// Merge takes in a stamp, before the Tick of the event that receives it. After
// ErrNotFIFO the clock is unchanged.
func (d *Differential) Merge(site int, delta Delta) error {
	if delta.Seq != d.received.Get(delta.From)+1 {
		return ErrNotFIFO
	}
	d.received.Tick(delta.From)
	for _, entry := range delta.Entries {
		if entry.N > d.date.Get(entry.Site) {
			d.date.Set(entry.Site, entry.N)
			d.lastUpdate.Set(entry.Site, d.date.Get(site)+1)
		}
	}
	return nil
}

// Vector returns a copy of the date of the latest event.
func (d *Differential) Vector() Vector {
	return d.date.Clone()
}

// LastSent returns, for each site, what the clock's own entry was when it last
// sent to that site.
func (d *Differential) LastSent() Vector {
	return d.lastSent.Clone()
}

// LastUpdate returns, for each entry, what the clock's own entry was when that
// one last changed.
func (d *Differential) LastUpdate() Vector {
	return d.lastUpdate.Clone()
}
