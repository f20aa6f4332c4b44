package soak

import "slices"

// The moves by which members come and go, and lose what they have stored.

func (w *writer) crash(a *actor) {
	w.line("crash %s", a.nick)
	a.stop()
}

func (a *actor) stop() { a.down, a.wantsFloor, a.asks = true, false, false }

func (w *writer) restart(*actor) {
	if a := pick(w, w.actors); a.down && !a.left {
		w.start("restart", a)
	}
}

func (w *writer) join(*actor) {
	if len(w.actors) < len(cast) {
		w.actors = append(w.actors, &actor{nick: cast[len(w.actors)], down: true})
		w.start("join", w.actors[len(w.actors)-1])
	}
}

// start sometimes lets a member know of only one other.
func (w *writer) start(verb string, a *actor) {
	if running := w.running(); len(running) > 0 && w.IntN(4) == 0 {
		w.line("%s %s via %s", verb, a.nick, pick(w, running).nick)
		w.cut = true
	} else {
		w.line("%s %s", verb, a.nick)
	}
	if a.ephemeral {
		a.set = nil
	}
	a.down = false
	w.meet()
}

func (w *writer) leave(a *actor) {
	if slices.ContainsFunc(w.actors, func(other *actor) bool { return other != a && !other.left }) {
		w.line("leave %s", a.nick)
		a.stop()
		a.left, w.mayLose = true, true
	}
}

// lastWords has two members talk and go, while the first does not reach the rest.
// Left to chance, a post that is answered and then lost would be rare.
func (w *writer) lastWords(a *actor) {
	b := pick(w, w.running())
	if b == a || len(w.running()) < 3 {
		return
	}
	for _, other := range w.running() {
		if other != a && other != b {
			w.line("%s: "+pick(w, []string{"/drop %s 100%%", "/drop %s 100%%", "/drop %s 100%%", "/hold %s", "/delay %s 20s"}), other.nick, a.nick)
		}
	}
	for _, speaker := range []*actor{a, b} {
		pick(w, []func(*actor){w.post, w.post, w.set, w.direct})(speaker)
		w.line("sleep 2s")
	}
	for _, speaker := range []*actor{a, b} {
		pick(w, []func(*actor){w.leave, w.leave, w.wipe, w.wipe, w.crash})(speaker)
	}
}

func (w *writer) ephemeral(a *actor) {
	w.line("ephemeral %s", a.nick)
	a.ephemeral, w.mayLose = true, true
	w.crash(a)
}

func (w *writer) wipe(a *actor) {
	if !a.ephemeral {
		w.line("wipe %s", a.nick)
		a.stop()
		a.set, w.mayLose = nil, true
	}
}

func (w *writer) backup(a *actor) {
	if !a.ephemeral && (!a.backedUp || w.IntN(3) == 0) {
		w.line("backup %s", a.nick)
		a.backedUp = true
	}
}

// restore often has the member post at once, which is when it may fork.
func (w *writer) restore(a *actor) {
	if !a.backedUp || a.ephemeral {
		return
	}
	w.line("restore %s", a.nick)
	a.stop()
	a.set, a.restored, w.mayLose, w.mayFork = nil, true, true, true
	if w.IntN(4) == 0 {
		w.line("partition %s", a.nick)
		w.cut = true
	}
	w.start("restart", a)
	for range w.IntN(3) {
		pick(w, []func(*actor){w.post, w.direct})(a)
	}
}
