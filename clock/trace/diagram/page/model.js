"use strict";

// The execution, and the questions that the page asks of it. An event is a
// number: sites own consecutive ranges. A frontier has a count for each site.

const data = JSON.parse(document.getElementById("data").textContent);
const NONE = -1;
const MOST_OVERTAKEN = 3; // as in selection.go

/** Returns how many of the numbers below length pass a test that stops passing. */
function countWhile(length, test) {
  let low = 0;
  while (low < length) {
    const middle = (low + length) >> 1;
    if (test(middle)) low = middle + 1;
    else length = middle;
  }
  return low;
}

const sum = (numbers) => numbers.reduce((total, n) => total + n, 0);
const bracket = (row) => `[${row.join(" ")}]`;

class Execution {
  constructor({ sites, messages, violations }) {
    this.sites = sites.map((site) => site.name);
    this.labels = sites.flatMap((site) => site.labels ?? []);
    this.captions = sites.flatMap((site) => site.captions ?? []);
    this.sides = sites.flatMap((site) => site.sides ?? []);
    this.readings = sites.flatMap((site) => site.readings ?? []);
    this.column = Int32Array.from(sites.flatMap((site) => site.columns ?? []));
    this.size = this.column.length;
    this.width = this.column.reduce((most, column) => Math.max(most, column), 0);
    this.first = [0];
    this.site = new Int32Array(this.size);
    sites.forEach((site, s) => {
      this.first.push(this.first[s] + (site.labels?.length ?? 0));
      this.site.fill(s, this.first[s], this.first[s + 1]);
    });
    this.order = this.column.map((_, e) => e).sort((a, b) => this.column[a] - this.column[b] || a - b);
    this.rank = new Int32Array(this.size);
    this.order.forEach((e, rank) => (this.rank[e] = rank));
    this.indexMessages(messages, violations ?? []);
    this.tables = new Map();
  }

  indexMessages(messages, violations) {
    this.messages = messages;
    this.sends = Int32Array.from(messages.sends ?? []);
    this.receives = Int32Array.from(messages.receives ?? []);
    this.inferred = new Set(messages.inferred);
    this.inbox = new Array(this.size).fill(null);
    this.outbox = new Array(this.size).fill(null);
    this.sends.forEach((send, m) => {
      (this.outbox[send] ??= []).push(m);
      if (this.receives[m] !== NONE) (this.inbox[this.receives[m]] ??= []).push(m);
    });
    this.violations = violations;
    this.early = new Set(violations.map((v) => this.receives[v.message]));
    this.overtaken = new Set(violations.flatMap((v) => v.overtaken));
  }

  length(site) { return this.first[site + 1] - this.first[site]; }
  event(site, n) { return this.first[site] + n - 1; }
  place(e) { return e - this.first[this.site[e]] + 1; }
  name(e) { return `${this.sites[this.site[e]]}.${this.place(e)}`; }
  kind(e) { return this.outbox[e] || (data.chat && !this.inbox[e]) ? "send" : this.inbox[e] ? "receive" : "local"; }
  colour(site) { return site; }
  toWhole(e) { return e; }
  caption(e) { return this.captions[e] || this.labels[e]; }
  messageName(m) { return this.messages.names[m] || `${this.name(this.sends[m])}→${this.name(this.receives[m])}`; }
  inside(frontier, e) { return e !== NONE && this.place(e) <= frontier[this.site[e]]; }

  /** Counts the events of a site at or before a column. */
  countUpTo(site, column) {
    return countWhile(this.length(site), (i) => this.column[this.first[site] + i] <= column);
  }

  /** Returns the frontier of some events and all that happened before them. */
  past(events) {
    const reached = this.sites.map(() => 0);
    for (const pending = [...events]; pending.length > 0; ) {
      const e = pending.pop(), site = this.site[e];
      while (reached[site] < this.place(e)) {
        for (const m of this.inbox[this.event(site, ++reached[site])] ?? []) pending.push(this.sends[m]);
      }
    }
    return reached;
  }

  /** Returns the frontier of all but some events and what happened after them. */
  unaffectedBy(events) {
    const kept = this.sites.map((_, site) => this.length(site));
    for (const pending = [...events]; pending.length > 0; ) {
      const e = pending.pop(), site = this.site[e];
      while (kept[site] >= this.place(e)) {
        for (const m of this.outbox[this.event(site, kept[site]--)] ?? []) {
          if (this.receives[m] !== NONE) pending.push(this.receives[m]);
        }
      }
    }
    return kept;
  }

  /** Returns a chain with the fewest messages from one event to a later one. */
  chain(from, to) {
    const reached = this.sites.map(() => 0), hops = [{ event: to }];
    for (let hop of hops) {
      const site = this.site[hop.event];
      if (site === this.site[from] && hop.event >= from) {
        const messages = [];
        for (; hop.next; hop = hop.next) messages.push(hop.via);
        return messages;
      }
      while (reached[site] < this.place(hop.event)) {
        for (const via of this.inbox[this.event(site, ++reached[site])] ?? []) {
          if (!this.inside(reached, this.sends[via])) hops.push({ event: this.sends[via], via, next: hop });
        }
      }
    }
    return [];
  }

  examine(frontier) {
    const orphans = [], inFlight = [];
    this.sends.forEach((send, m) => {
      const sent = this.inside(frontier, send), received = this.inside(frontier, this.receives[m]);
      if (sent !== received) (sent ? inFlight : orphans).push(m);
    });
    const last = frontier.flatMap((n, site) => (n > 0 ? [this.event(site, n)] : []));
    const next = frontier.flatMap((n, site) => (n < this.length(site) ? [this.event(site, n + 1)] : []));
    return { frontier, orphans: new Set(orphans), inFlight, date: this.past(last), earlier: this.unaffectedBy(next) };
  }

  /** Reports whether every event's date under a clock is cheap enough to keep. */
  get datesFit() { return this.size * this.sites.length <= 40e6; }

  /** Returns the date of an event under the vector, dependency or direct clock. */
  row(clock, e) {
    const sites = this.sites.length;
    if (!this.datesFit) return clock === "vector" ? this.past([e]) : this.scanSite(clock, e);
    if (!this.tables.has(clock)) this.tables.set(clock, this.tabulate(clock));
    return Array.from(this.tables.get(clock).subarray(e * sites, (e + 1) * sites));
  }

  /** Applies the dependency or direct rule, whose messages carry one number. */
  noteSenders(clock, e, row) {
    const number = (event) => (clock === "direct" ? this.column[event] : this.place(event));
    for (const m of this.inbox[e] ?? []) {
      const send = this.sends[m];
      row[this.site[send]] = Math.max(row[this.site[send]], number(send));
    }
    row[this.site[e]] = number(e);
  }

  scanSite(clock, last) {
    const row = this.sites.map(() => 0);
    for (let e = this.first[this.site[last]]; e <= last; e++) this.noteSenders(clock, e, row);
    return row;
  }

  tabulate(clock) {
    const sites = this.sites.length, table = new Uint32Array(this.size * sites);
    for (const e of this.order) {
      if (this.place(e) > 1) table.copyWithin(e * sites, (e - 1) * sites, e * sites);
      const row = table.subarray(e * sites, (e + 1) * sites);
      for (const m of clock === "vector" ? this.inbox[e] ?? [] : []) {
        for (let k = 0; k < sites; k++) row[k] = Math.max(row[k], table[this.sends[m] * sites + k]);
      }
      this.noteSenders(clock, e, row);
    }
    return table;
  }

  /** Returns the stamp of an event's post, with the entries of some sites. */
  stamp(e, sites = data.stampOrder) {
    const received = this.inbox[e]?.find((m) => !this.inferred.has(m));
    const stamp = data.stamps[received === undefined ? e : this.sends[received]];
    if (!stamp) return [];
    const directs = (stamp.directs ?? []).filter(({ From, To }) => sites.includes(From) && sites.includes(To));
    return [bracket(sites.map((site) => stamp.broadcasts[site])), ...directs.map(({ From, To, Count }) => `${this.sites[From]}>${this.sites[To]}:${Count}`)];
  }

  /** Names the sites in the order of a stamp's entries. */
  get stampNames() { return data.stampOrder.map((site) => this.sites[site]); }

  /** Returns the date of an event as lines of text. */
  date(clock, e) {
    switch (clock) {
      case "stamp":
        return this.stamp(e);
      case "protocol":
        return this.readings[e] ?? [];
      case "lamport":
        return [String(this.column[e])];
      case "history":
        return this.row("vector", e).flatMap((n, site) => (n > 0 ? [`${this.sites[site]}.${n > 1 ? "1–" : ""}${n}`] : []));
      case "matrix":
        if (this.sites.length > 256) return ["too many sites"];
        // Row j is the vector of the latest known event of site j.
        return this.row("vector", e).map((n, j) => bracket(n > 0 ? this.row("vector", this.event(j, n)) : this.sites.map(() => 0)));
      case "differential":
        return [this.violations.some((v) => v.fifo) ? "needs FIFO" : bracket(this.row("vector", e))];
      default:
        return [bracket(this.row(clock, e))];
    }
  }

  search(query) {
    this.searchable ??= this.labels.map((label, e) => `${this.name(e)} ${label}`.toLowerCase());
    const wanted = query.toLowerCase();
    return Array.from(this.order.filter((e) => this.searchable[e].includes(wanted)));
  }
}

const whole = new Execution(data);
/** What is drawn: the whole execution, or an Excerpt. */
let run = whole;

/** What the reader has chosen. */
const state = {
  clock: data.clock || (data.protocol ? "protocol" : data.stamps ? "stamp" : ""),
  violation: NONE, // the one that is shown alone
  selected: null, // { event, past, unaffected }
  cut: null, // the result of run.examine
  matches: [],
  matched: new Set(),
  match: 0,
  time: run.size, // how many events have happened
};
