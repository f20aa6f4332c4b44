// The teacher's page: the door, who is here, the steps and the control.

import { $, base, coloured, count, el, fill, listen, nick, request, say } from "./common.js";
import * as results from "./results.js";

// The page may be on a projector, and the link that opened it is a secret.
history.replaceState(null, "", base);

let steps = [], door, link, now, people = [];

async function order(path, body) {
  try {
    await request(path, body);
  } catch (error) {
    alert(error.message);
    drawRound();
  }
}

function drawSteps() {
  fill($("steps"), steps.map((step, i) =>
    el("button", { onclick: () => order("round", { step: i + 1 }) }, el("b", {}, i + 1), " ", step.title)));
}

function drawDoor() {
  if (!door.links.includes(link)) link = door.links[0];
  const cut = link.lastIndexOf("/") + 1;
  for (const [picture, words] of [["qr", "link"], ["poster-qr", "poster-link"]]) {
    $(picture).src = `${base}/qr.svg?link=${encodeURIComponent(link)}`;
    fill($(words), link.slice(0, cut).replace("http://", ""), el("span.code", {}, link.slice(cut).match(/.{4}/g).map((group) => el("span", {}, group))));
  }
  $("link").href = link;
  $("enlarge").hidden = $("link").hidden = !door.open;
  $("closed").hidden = door.open;
  $("local").hidden = !door.open || !door.local;
  $("other-link").hidden = !door.open || door.links.length < 2;
  say($("toggle-door"), door.open ? "Close the door" : "Open the door");
}

// drawPeople keeps each person's button, so that a click or the focus is not lost.
const chips = new Map();
function drawPeople() {
  for (const [name, chip] of chips) {
    if (people.some((person) => person.name === name)) continue;
    chip.remove();
    chips.delete(name);
  }
  people.forEach((person, i) => {
    if (!chips.has(person.name)) {
      const button = el("button", { onclick: () => showPerson(person.name) }, nick(person.name), " ", el("small", {}));
      chips.set(person.name, el("li", {}, coloured(button, person.name)));
    }
    const chip = chips.get(person.name), button = chip.firstChild;
    if ($("people").children[i] !== chip) $("people").insertBefore(chip, $("people").children[i] ?? null);
    button.classList.toggle("away", Boolean(person.away));
    button.classList.toggle("speaker", person.floor === "granted");
    button.title = about(person);
    const notes = [!person.seat && "terminal", person.mode !== now?.settings.mode && person.mode, person.floor === "granted" && "floor"];
    say(button.lastChild, notes.filter(Boolean).join(", "));
    button.lastChild.hidden = !notes.some(Boolean);
  });
  $("people").style.setProperty("--scale", Math.min(Math.max(Math.sqrt(28 / people.length), 0.68), 1));
  const away = people.filter((person) => person.away).length;
  say($("here-title"), [`${people.length} here`, away > 0 && `${away} away`].filter(Boolean).join(" · "));
  results.setWaiting(people.reduce((sum, person) => sum + person.waiting, 0));
}

function about(person) {
  const mode = person.mode ? `, in ${person.mode} mode` : "";
  if (!person.seat) return `In a terminal${mode}.`;
  return `${person.away ? "Away" : "In a browser"}${mode}, with ${count(person.violations, "violation")} in this round and ${person.waiting} waiting.`;
}

function showPerson(name) {
  const person = people.find((each) => each.name === name), round = now.number;
  fill($("person-name"), nick(name));
  say($("person-about"), about(person));
  $("person-violation").hidden = !person.latest;
  $("person-violation").onclick = () => results.showViolation(round, person.latest);
  $("person-remove").hidden = !person.seat;
  $("person-remove").onclick = () => order("remove", { nick: person.seat });
  $("person").showModal();
}

// choose fills a list with the usual values and the one in force.
function choose(select, value, usual, unit) {
  const values = [...new Set([...usual, value])].sort((a, b) => a - b);
  fill(select, values.map((each) => el("option", { value: each }, each ? each + unit : "none")));
  select.value = value;
}

function drawRound() {
  const step = steps[now.step - 1], { mode, delay, loss } = $("control").elements;
  [...$("steps").children].forEach((button, i) => (button.ariaCurrent = i + 1 === now.step ? "step" : null));
  say($("round-title"), `Round ${now.number}${step ? ` · ${step.title}` : ""}`);
  say($("question"), step?.question ?? "Pick a step of the counting game, or set the network yourself.");
  mode.value = now.settings.mode;
  choose(delay, now.settings.delay, [0, 0.5, 1, 2, 4, 8, 15], " s");
  choose(loss, now.settings.loss, [0, 5, 10, 25, 50], "%");
  drawPeople();
}

$("control").onchange = () => {
  const { mode, delay, loss } = $("control").elements;
  order("settings", { mode: mode.value, delay: Number(delay.value), loss: Number(loss.value) });
};
$("new-round").onclick = () => order("round", { step: 0 });
$("toggle-door").onclick = () => order("door", { open: !door.open });
$("enlarge").onclick = () => $("poster").showModal();
$("other-link").onclick = () => {
  link = door.links[(door.links.indexOf(link) + 1) % door.links.length];
  drawDoor();
};

const setting = (round) => JSON.stringify([round?.number, round?.step, round?.settings]);

listen({
  steps(all) {
    steps = all;
    now = undefined;
    drawSteps();
  },
  door(next) {
    door = next;
    drawDoor();
  },
  people(all) {
    people = all;
    drawPeople();
  },
  rounds(all) {
    const before = now;
    now = all.at(-1);
    document.body.classList.toggle("lobby", all[0].posts === 0);
    if (setting(now) !== setting(before)) drawRound();
    results.setRounds(all);
  },
});
