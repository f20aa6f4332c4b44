// What the rounds have shown: their table and, for the chosen one, the five modes and a violation.

import { $, base, el, fill, nick, request, say } from "./common.js";

// A live diagram stays this long, so that it can be read.
const readingTime = 4000;

let rounds = [], waiting = 0;
let chosen = 0; // a round's number
let drawn = 0; // a violation's number in it
let live = true, drawnAt = 0, address;

const number = (n) => n.toLocaleString("en");
const seconds = (o) => (o.waits ? `${(o.waited / o.waits).toFixed(1)} s` : "–");

function bytes(n) {
  if (n < 1000) return `${Math.round(n)} B`;
  return n < 1e6 ? `${(n / 1e3).toFixed(1)} kB` : `${(n / 1e6).toFixed(1)} MB`;
}

function bar(kind, part, whole) {
  const element = el(`div.bar.${kind}`, {});
  element.style.setProperty("--share", `${whole ? (100 * part) / whole : 0}%`);
  return element;
}

export function setWaiting(n) {
  waiting = n;
  drawRounds();
}

export function setRounds(all) {
  if (all.length !== rounds.length) {
    rounds = all;
    choose(all.length);
    $("results").scrollTop = $("results").scrollHeight;
  }
  rounds = all;
  draw();
}

function choose(round) {
  chosen = round;
  drawn = drawnAt = 0;
  live = true;
  draw();
}

function draw() {
  drawRounds();
  drawModes();
  drawViolation();
}

// drawRounds keeps each row's button, so that a click or the focus is not lost.
function drawRounds() {
  rounds.forEach((round, i) => {
    const row = $("rounds").children[i] ?? $("rounds").appendChild(
      el("tr", {}, el("th", { scope: "row" }, el("button.quiet", { onclick: () => choose(i + 1) }, el("b", {}), " ", el("small", {})))));
    const button = row.querySelector("button"), { mode, delay, loss } = round.settings;
    say(button.firstChild, `${round.number} · ${mode}`);
    say(button.lastChild, [delay && `${delay} s`, loss && `${loss}% lost`, round.changed && "changed on the way"].filter(Boolean).join(", "));
    button.setAttribute("aria-pressed", round.number === chosen);
    row.classList.toggle("chosen", round.number === chosen);
    while (row.cells.length > 1) row.deleteCell(1);
    const waitingNow = round === rounds.at(-1) ? waiting : 0;
    const share = round.deliveries ? Math.round((100 * round.violations) / round.deliveries) : 0;
    row.append(
      el("td", {}, number(round.posts)),
      el("td", {}, number(round.repeats)),
      el("td", {}, el("div.meter", {},
        el("small", {}, `${share}%`), bar("alarm", round.violations, round.deliveries),
        el(round.violations ? "span.alarm" : "span", {}, number(round.violations)))),
      el(waitingNow ? "td.patience" : "td", {}, round === rounds.at(-1) ? number(waitingNow) : "–"),
      el(round.waits ? "td.patience" : "td", {}, number(round.waits)),
      el("td", {}, seconds(round)),
      el("td", {}, round.seatPosts ? bytes(round.bytes.posts / round.seatPosts) : "–"),
      el("td", {}, bytes(round.bytes.posts + round.bytes.other)));
  });
}

function drawModes() {
  const modes = rounds[chosen - 1].comparison
    ?? [...$("control").elements.mode].map(({ value }) => ({ mode: value, violations: 0, waits: 0, waited: 0, orders: 0 }));
  const most = (field) => Math.max(...modes.map((each) => each[field]));
  say($("compare-title"), `Round ${chosen} in each mode`);
  fill($("modes"), modes.map((each) => el("tr", {},
    el("th", { scope: "row" }, each.mode),
    el("td", {}, number(each.violations), bar("alarm", each.violations, most("violations"))),
    el("td", {}, number(each.waits), each.waits > 0 && el("small", {}, ` × ${seconds(each)}`), bar("patience", each.waited, most("waited"))),
    el("td", {}, each.orders))));
}

export function showViolation(round, n) {
  chosen = round;
  drawn = Math.min(Math.max(Math.round(n) || 1, 1), rounds[round - 1].violations);
  live = false;
  draw();
}

function drawViolation() {
  const total = rounds[chosen - 1].violations;
  if (live && drawn < total && Date.now() - drawnAt > readingTime) [drawn, drawnAt] = [total, Date.now()];
  say($("violation-title"), `Violations in round ${chosen}`);
  say($("of"), `of ${number(total)}`);
  $("live").setAttribute("aria-pressed", live);
  $("violation").classList.toggle("none", total === 0);
  const wanted = total > 0 && `violations/${chosen}/${drawn}`;
  if (wanted === address) return;
  address = wanted;
  if (!wanted) return say($("caption"), "No post has been shown too early.");
  $("number").value = drawn;
  fetchViolation(wanted);
}

// fetchViolation changes the words and the picture together, and draws again
// until the overtaken post has come.
async function fetchViolation(wanted) {
  if (wanted !== address) return;
  try {
    const v = await request(wanted);
    const picture = $("diagram").cloneNode();
    picture.src = `${base}/${wanted}/diagram.svg?settled=${v.settled}`;
    picture.hidden = !(await picture.decode().then(() => true, () => false));
    if (wanted !== address) return;
    $("diagram").replaceWith(picture);
    fill($("caption"), nick(v.seat), " saw ", el("b", {}, v.early), " before ", el("b", {}, v.late),
      v.total ? ", which sorts earlier" : ", on which it depends", v.more ? " (among others)." : ".");
    if (!v.settled) setTimeout(fetchViolation, 2000, wanted);
  } catch (error) {
    if (wanted !== address) return;
    say($("caption"), error.message);
    $("diagram").hidden = true;
    setTimeout(fetchViolation, 2000, wanted);
  }
}

$("previous").onclick = () => showViolation(chosen, drawn - 1);
$("following").onclick = () => showViolation(chosen, drawn + 1);
$("number").onfocus = () => showViolation(chosen, drawn);
$("number").onchange = () => showViolation(chosen, $("number").valueAsNumber);
$("live").onclick = () => (live ? showViolation(chosen, drawn) : choose(chosen));
setInterval(() => chosen && drawViolation(), 1000);
