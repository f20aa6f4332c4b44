// Package tui draws Causerie in a terminal: the chat screen of one member, and
// the demo that shows several side by side. It turns events into pictures and
// keys into lines, and holds no protocol logic.
package tui
