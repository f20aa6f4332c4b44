
// A part of the execution, drawn by itself. Names, dates and order are still
// those of the whole.

class Excerpt extends Execution {
  /** Takes some events, and the violations to mark. A violation that is alone reads downwards, and has no other lost message beside it. */
  constructor(events, violations, alone = false) {
    const chosen = new Set(events), times = Excerpt.times(chosen), sorted = [...chosen].sort((a, b) => a - b);
    const sites = [...new Set(sorted.map((e) => whole.site[e]))], { to } = whole.messages;
    const eventsAt = (site) => sorted.filter((e) => whole.site[e] === site);
    const start = (site) => (site === to[violations[0].message] ? Infinity : times[eventsAt(site)[0]]);
    if (alone) sites.sort((a, b) => start(a) - start(b));
    const origin = sites.flatMap(eventsAt), renumbered = new Map(origin.map((e, i) => [e, i]));
    const keepsLost = (m) => !alone || violations[0].overtaken.includes(m);
    const kept = origin.flatMap((e) => whole.outbox[e] ?? []).filter((m) =>
      whole.receives[m] !== NONE ? renumbered.has(whole.receives[m]) : keepsLost(m) && (to[m] === NONE || sites.includes(to[m])));
    const eventOf = (e) => renumbered.get(e) ?? NONE, messageOf = new Map(kept.map((m, i) => [m, i]));
    const sideOf = (e) => {
      const ends = [...(whole.inbox[e] ?? []), ...(whole.outbox[e] ?? [])].filter((m) => messageOf.has(m))
        .map((m) => (whole.sends[m] === e ? to[m] : whole.site[whole.sends[m]]));
      const lower = (site) => sites.indexOf(site) > sites.indexOf(whole.site[e]), up = !ends.every(lower), down = ends.some(lower);
      return up && down ? SPLIT : up ? BELOW : ABOVE;
    };
    super({
      sites: sites.map((site) => {
        const own = eventsAt(site);
        const pick = (list) => own.map((e) => list[e]);
        return { name: whole.sites[site], labels: pick(whole.labels), captions: pick(whole.captions), columns: pick(times), sides: own.map(sideOf) };
      }),
      messages: {
        names: kept.map((m) => whole.messageName(m)),
        sends: kept.map((m) => eventOf(whole.sends[m])),
        receives: kept.map((m) => eventOf(whole.receives[m])),
        to: kept.map((m) => sites.indexOf(to[m])),
        bends: kept.map(() => 0),
        inferred: kept.flatMap((m, i) => (whole.inferred.has(m) ? [i] : [])),
      },
      violations: violations.filter((v) => messageOf.has(v.message)).map((v) => ({
        message: messageOf.get(v.message), freed: eventOf(v.freed), overtaken: v.overtaken.flatMap((m) => messageOf.get(m) ?? []),
      })),
    });
    Object.assign(this, { origin, originSites: sites, stampOrder: data.stampOrder?.filter((site) => !alone || sites.includes(site)) });
    this.messages.bends = kept.map((_, m) => this.bend(m));
  }

  /** Returns the least bend, towards the past, that keeps an arrow clear of the events on the sites that it passes. */
  bend(m) {
    const send = this.sends[m], receive = this.receives[m], clearance = 0.5;
    if (receive === NONE) return 0;
    const [from, to] = [this.site[send], this.site[receive]], length = this.column[receive] - this.column[send];
    const clear = (bend) => {
      for (let site = Math.min(from, to) + 1; site < Math.max(from, to); site++) {
        const t = (site - from) / (to - from), column = this.column[send] + t * length + 4 * bend * t * (1 - t);
        if (this.countUpTo(site, column - clearance) < this.countUpTo(site, column + clearance)) return false;
      }
      return true;
    };
    return [0, -0.05, -0.1, -0.15, -0.2, -0.25].map((share) => share * length).find(clear) ?? -length / 4;
  }

  /** Returns Lamport times that count only some events. */
  static times(counted) {
    const times = new Int32Array(whole.size);
    for (const e of whole.order) {
      const causes = (whole.inbox[e] ?? []).map((m) => times[whole.sends[m]]);
      times[e] = Math.max(whole.place(e) > 1 ? times[e - 1] : 0, ...causes) + Number(counted.has(e));
    }
    return times;
  }

  /** Returns what makes a violation, as SelectViolation does. */
  static of(violation) {
    const { message, freed } = violation, overtaken = violation.overtaken.slice(0, MOST_OVERTAKEN);
    const messages = [message, ...overtaken, ...overtaken.flatMap((m) => whole.chain(whole.sends[m], whole.sends[message]))];
    const events = [freed, ...messages.flatMap((m) => [whole.sends[m], whole.receives[m]])].filter((e) => e !== NONE);
    return new Excerpt(events, [{ ...violation, overtaken }], true);
  }

  /** Narrows a frontier of the whole. */
  narrow(frontier) {
    return this.sites.map((_, site) => countWhile(this.length(site), (i) => whole.inside(frontier, this.origin[this.first[site] + i])));
  }

  name(e) { return whole.name(this.origin[e]); }
  kind(e) { return whole.kind(this.origin[e]); }
  colour(site) { return this.originSites[site]; }
  toWhole(e) { return this.origin[e]; }
  past(events) { return this.narrow(whole.past(events.map((e) => this.origin[e]))); }
  unaffectedBy(events) { return this.narrow(whole.unaffectedBy(events.map((e) => this.origin[e]))); }
  date(clock, e) { return clock === "stamp" ? whole.stamp(this.origin[e], this.stampOrder) : whole.date(clock, this.origin[e]); }
  get stampNames() { return this.stampOrder.map((site) => whole.sites[site]); }
}
