// Package clock provides logical clocks as plain values.
//
// A site is a process, numbered from zero. A clock that has never heard of a
// site counts zero for it, so sites can join at any time and the zero value of
// every clock is ready to use.
package clock
