
// The side panel. Text from the trace only ever becomes a text node.

const MOST_LISTED = 50;
const number = (n) => n.toLocaleString("en");
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const EARLY = data.protocol ? "wait" : "violation";
const clockName = (clock) => ({ stamp: "post’s stamp", protocol: `${data.protocol} protocol` })[clock] ?? `${clock} clock`;

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

const button = (text, onclick, className = "") => Object.assign(element("button", className, text), { onclick });

function eventLink(e) {
  const follow = () => {
    view.reveal(e);
    select(e);
  };
  return button(run.name(e), follow, "link");
}

function listOf(items, describe) {
  const list = element("ul", "", ...items.slice(0, MOST_LISTED).map((item) => element("li", "", ...describe(item))));
  if (items.length > MOST_LISTED) list.append(element("li", "faint", `and ${number(items.length - MOST_LISTED)} more`));
  return list;
}

function describeMessage(m) {
  const receive = run.receives[m], to = run.sites[run.messages.to[m]];
  const end = receive !== NONE ? eventLink(receive) : element("span", "faint", to ? `never reached ${to}` : "never received");
  const name = run.messages.names[m] ? [element("b", "", run.messages.names[m]), " "] : [];
  return [...name, eventLink(run.sends[m]), " → ", end, run.inferred.has(m) ? " (inferred)" : ""];
}

const messageList = (title, messages) => (messages?.length ? [element("h3", "", title), listOf(messages, describeMessage)] : []);

function fillPanel(id, children) {
  byId(id).hidden = children.length === 0;
  byId(id).replaceChildren(...children);
}

function showEvent() {
  if (!state.selected) return fillPanel("event-panel", []);
  const { event: e, past, unaffected } = state.selected;
  const sizes = { past: sum(past) - 1, concurrent: sum(unaffected) - sum(past) + 1, future: run.size - sum(unaffected) - 1 };
  const tiles = Object.entries(sizes).map(([name, size]) => element("div", `tile ${name}`, element("b", "", number(size)), name));
  const date = [...new Set([data.stamps && "stamp", data.protocol && "protocol", state.clock])].flatMap((clock) => {
    const lines = clock ? run.date(clock, e) : [];
    return lines.length ? [element("h3", "", clockName(clock)), element("pre", "", lines.join("\n"))] : [];
  });
  const violation = whole.violations.findIndex((v) => whole.receives[v.message] === run.toWhole(e));
  const alone = violation !== state.violation && violation !== NONE;
  fillPanel("event-panel", [
    element("h2", "", "Event"),
    element("p", "headline", run.name(e)),
    element("p", "label", run.labels[e]),
    element("div", "tiles", ...tiles),
    alone ? element("div", "actions", button(`Show this ${EARLY} alone`, () => showViolation(violation))) : "",
    ...date,
    ...messageList("Receives", run.inbox[e]),
    ...messageList("Sends", run.outbox[e]),
  ]);
}

function showCut() {
  byId("cut").setAttribute("aria-pressed", Boolean(state.cut));
  if (!state.cut) return fillPanel("cut-panel", []);
  const { frontier, orphans, inFlight, date, earlier } = state.cut, consistent = orphans.size === 0;
  const mend = element("div", "actions",
    button(`Roll back ${number(sum(frontier) - sum(earlier))}`, () => setCut(earlier)),
    button(`Extend by ${number(sum(date) - sum(frontier))}`, () => setCut(date)));
  fillPanel("cut-panel", [
    element("h2", "", "Cut"),
    element("p", `headline ${consistent ? "good" : "bad"}`, consistent ? "Consistent" : "Inconsistent"),
    element("p", "faint", consistent ? "Drag a handle to move it, or all of them with Shift." : "It holds a receive without its send."),
    element("pre", "", `frontier [${frontier.join(" ")}]\ndate     [${date.join(" ")}]`),
    consistent ? "" : mend,
    ...messageList("Orphans", [...orphans]),
    ...messageList("In flight", inFlight),
  ]);
}

function describeViolation({ message, fifo, overtaken, freed }) {
  const names = overtaken.slice(0, MOST_OVERTAKEN).map((m) => whole.messageName(m)).join(", ") + (overtaken.length > MOST_OVERTAKEN ? "…" : "");
  const outcome = freed === NONE ? "never delivered" : `delivered at ${whole.name(freed)}`;
  return [
    whole.name(whole.receives[message]), " gets ", element("b", "", whole.messageName(message)), " before ", element("b", "", names),
    element("span", "faint", ` (${data.protocol ? outcome : fifo ? "FIFO" : "causal"})`),
  ];
}

/** Lists the violations, a page at a time: the one with the chosen violation. */
function showViolations() {
  const { violations } = whole, first = Math.max(state.violation - (state.violation % MOST_LISTED), 0);
  const rows = violations.slice(first, first + MOST_LISTED).map((violation, i) => {
    const row = button("", () => showViolation(first + i), "row");
    row.append(...describeViolation(violation));
    row.setAttribute("aria-current", first + i === state.violation);
    return element("li", "", row);
  });
  const left = violations.length - first - rows.length;
  if (left > 0) rows.push(element("li", "", button(`and ${number(left)} more`, () => showViolation(first + MOST_LISTED), "link")));
  fillPanel("violations-panel", violations.length ? [
    element("h2", "bad", count(violations.length, EARLY)), element("p", "faint", "Choose one to see only what makes it."), element("ul", "", ...rows),
  ] : []);
}

/** Says what is drawn, and what the numbers beside the events are. */
function showKey() {
  const names = (all) => (all.length > 12 ? `${all.slice(0, 12).join(", ")}, …` : all.join(", "));
  let key = "";
  if (state.clock === "stamp") key = `A stamp is the post’s own, as on the chat screen. It counts the posts of ${names(run.stampNames)}.`;
  else if (state.clock === "protocol") key = "A send shows its stamp, and an arrival the counters that the site then has.";
  else if (state.clock && data.chat) key = `The ${state.clock} clock counts events, sends and receives alike, so it differs from a post’s stamp.`;
  fillPanel("key", key ? [key] : []);
  byId("excerpt").hidden = run === whole;
  byId("browse").hidden = state.violation === NONE;
  byId("excerpt-title").replaceChildren(...(state.violation === NONE
    ? [`${number(run.size)} of ${count(whole.size, "event")}, at ${number(run.sites.length)} of ${count(whole.sites.length, "site")}`]
    : [element("span", "faint", `${number(state.violation + 1)} of ${number(whole.violations.length)} · `), ...describeViolation(whole.violations[state.violation])]));
}
