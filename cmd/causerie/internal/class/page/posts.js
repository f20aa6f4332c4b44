// How a post looks: in the conversation, while it waits, and when asked "why?".

import { $, coloured, el, fill, list, nick, request } from "./common.js";

const authorOf = (ref) => ref.split(/[:>]/)[0];
const entriesOf = (vector) => Object.entries(vector ?? {}).sort(([a], [b]) => a.localeCompare(b));

export const avatar = (element, name) => coloured(fill(element, [...name][0].toUpperCase()), name);

export const stampEntry = (name, n, lacking) =>
  el(lacking ? "li.lacking" : "li", {}, el("bdi", {}, name), " ", el("b", {}, n));

// spoke says when each author's latest post was drawn.
const spoke = new Map();

// stamp shows a short vector whole. Of a long one, it shows the author's entry,
// those that the reader lacked, and then those of the latest speakers.
function stamp(post) {
  spoke.set(post.from, post.place);
  const lacking = new Set((post.missing ?? []).map(authorOf));
  const entries = entriesOf(post.vector);
  const rank = ([name]) => (name !== post.from && lacking.has(name) ? post.place - 0.5 : spoke.get(name) ?? 0);
  const most = innerWidth < 800 ? 3 : 6;
  const shown = entries.length <= most + 1 ? entries : entries.sort((a, b) => rank(b) - rank(a)).slice(0, most);
  return el("ul.stamp", { "aria-label": "Stamp" },
    shown.map(([name, n]) => stampEntry(name, n, lacking.has(name))),
    shown.length < entries.length && el("li", {}, `+${entries.length - shown.length}`));
}

// markOf says, as a heading and the rest, what was wrong with a delivery.
export function markOf(post) {
  if (post.violation === "total") return ["Total order broken:", " it sorts before posts already shown"];
  if (post.violation) return [`${post.violation === "fifo" ? "FIFO" : "Causal"} violation:`, ` shown before ${list(post.missing ?? [])}`];
  return post.late ? ["Late:", " a post that depends on it came first"] : null;
}

function mark(element, post) {
  const words = markOf(post);
  element.classList.toggle("alarm", Boolean(post.violation));
  element.classList.toggle("patience", !post.violation);
  return fill(element, words && [el("b", {}, words[0]), words[1]]);
}

function quote(post, original) {
  if (original) return el("p.quote", {}, el("span.unseen", {}, "In reply to "), nick(original.from), " ", el("q", { dir: "auto" }, original.text));
  return el("p.quote", {}, post.violation ? "In reply to a post that you had not seen" : "In reply to an earlier post");
}

const refOf = (post) => el("span", {}, nick(post.from), post.ref.slice(post.from.length));

const textOf = (post) => [post.subject && el("b", {}, post.subject, "\n"), post.text];

// redraw gives an edited post its new text, and so the replies that quote it.
export function redraw(view, post) {
  for (const text of view.querySelectorAll(`[data-id="${post.id}"] .text`)) fill(text, textOf(post));
  for (const quoted of view.querySelectorAll(`[data-answers="${post.id}"] .quote q`)) fill(quoted, post.text);
}

// drawPost takes the post that this one answers, if that is on the screen.
export function drawPost(post, original, actions) {
  const button = (label, name, act) =>
    el("button.quiet", { tabindex: -1, "aria-label": `${label} ${post.ref}`, "data-does": name, onclick: () => act(post) }, name);
  const kinds = [post.own && "own", post.action && "action", post.violation ? "violation" : post.late && "late"];
  return el(["li.post", ...kinds.filter(Boolean)].join("."), { "data-id": post.id, "data-answers": post.replyTo ?? "" },
    avatar(el("span.avatar", { "aria-hidden": true }), post.from),
    el("div.head", {}, el("span", {}, refOf(post), post.to?.length > 1 && ` · to ${list(post.to)}`),
      button("Reply to", "Reply", actions.reply), button("Why?", "Why?", actions.why)),
    post.replyTo && quote(post, original),
    el("p.text", { dir: "auto" }, textOf(post)),
    stamp(post),
    markOf(post) && mark(el("p.mark", {}), post));
}

export function drawWait(post, why) {
  return el("li.wait", {},
    el("div", {}, el("p", {}, refOf(post), " ", el("q", { dir: "auto" }, post.text)), el("p.patience", {})),
    el("button.quiet", { "aria-label": `Why? ${post.ref}`, onclick: () => why(post) }, "Why?"));
}

export function needsOf(post) {
  if (post.missing) return `needs ${list(post.missing)}`;
  return post.awaiting ? `needs word from ${list(post.awaiting)}` : "stands behind an earlier post";
}

// explain sets a post's stamp against what the seat has shown, and asks the member.
export async function explain(post, shown) {
  const rows = entriesOf(post.vector).map(([name, n]) => {
    const has = shown.get(name) ?? 0;
    return { name, n, has, lacking: has < (name === post.from && !post.to ? n - 1 : n) };
  });
  fill($("why-title"), "Why ", refOf(post), "?");
  fill($("why-post"), post.text);
  mark($("why-mark"), post);
  fill($("why-stamp"), rows.sort((a, b) => b.lacking - a.lacking).map((row) =>
    el(row.lacking ? "tr.lacking" : "tr", {},
      el("th", { scope: "row" }, nick(row.name)), el("td", {}, row.n), el("td", {}, row.lacking && "only ", row.has))));
  const answer = el("ul", { id: "why-answer" }); // a late answer fills only its own list
  $("why-answer").replaceWith(answer);
  $("why").showModal();
  const text = await request("line", { text: `/why ${post.id}` }).then(({ text }) => text, (error) => error.message);
  // The table has the stamp.
  fill(answer, text.replace(/, stamped \[.*\] at/, ", at").split("\n").map((line) => el("li", {}, line)));
}
