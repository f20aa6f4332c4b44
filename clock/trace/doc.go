// Package trace answers questions about a recorded execution of a distributed
// system: what happened before what, which messages overtook others, whether a
// cut is consistent, how each logical clock would date each event, and when a
// protocol would deliver each message.
//
// [Read] takes Causerie's own recordings, ShiViz and GoVector logs, and
// chronograms typed by hand, and reduces them all to sites, events and
// messages. Wall clocks play no part. No event keeps a vector: each question
// walks the messages, so memory grows with the events and not with events
// times sites.
//
// Every name, label, warning and error is one line with no control characters,
// and so is safe to print in a terminal.
package trace
