
// The side panel. Text from the trace only ever becomes a text node.

const MOST_LISTED = 50;
const number = (n) => n.toLocaleString("en");
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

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
  const date = state.clock ? [element("h3", "", `${state.clock} clock`), element("pre", "", run.date(state.clock, e).join("\n"))] : [];
  fillPanel("event-panel", [
    element("h2", "", "Event"),
    element("p", "headline", run.name(e)),
    element("p", "label", run.labels[e]),
    element("div", "tiles", ...tiles),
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

function showViolations() {
  const describe = ({ message, fifo, overtaken }) => [
    eventLink(run.receives[message]), " gets ", element("b", "", run.messageName(message)), " before ",
    element("b", "", overtaken.slice(0, 3).map((m) => run.messageName(m)).join(", ") + (overtaken.length > 3 ? "…" : "")),
    element("span", "faint", fifo ? " (FIFO)" : " (causal)"),
  ];
  const { violations } = run;
  fillPanel("violations-panel", violations.length ? [element("h2", "bad", count(violations.length, "violation")), listOf(violations, describe)] : []);
}
