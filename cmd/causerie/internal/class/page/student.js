// The student's page: taking a seat, the member's state, and the composer.

import { $, el, fill, listen, nick, request, say } from "./common.js";
import * as conversation from "./conversation.js";
import { avatar, drawWait, explain, needsOf, stampEntry } from "./posts.js";

const rules = {
  raw: "A post is shown as soon as it arrives.",
  fifo: "A post waits for its author’s earlier posts.",
  causal: "A post waits for every post that its stamp counts.",
  piggyback: "As causal, but a post carries the recent posts that it needs.",
  total: "A post waits until its place in everyone’s order is certain.",
};

let state, round, replyingTo;
const actions = { reply, why: (post) => explain(post, state.delivered) };

// follow shows the seat or, if there is none, the door with a reason.
function follow(lostSeat) {
  const stop = listen({
    unseated() {
      stop();
      say($("refused"), lostSeat);
      showDoor();
    },
    round(number) {
      if (number === round) return;
      round = number;
      conversation.clear();
      reply(null);
    },
    items(items) {
      conversation.add(items, actions);
      drawReplying(); // its original may have been edited
      if (!state) return;
      items.forEach(advanceClock);
      drawClock();
      drawWaiting();
      drawGame();
    },
    state(next) {
      const first = $("seat").hidden;
      state = { ...next, clock: new Map(Object.entries(next.clock)), delivered: new Map(Object.entries(next.delivered)) };
      lostSeat = "The teacher has removed your seat.";
      $("door").hidden = true;
      $("seat").hidden = false;
      drawState();
      if (first && matchMedia("(hover: hover)").matches) $("line").focus();
    },
    end() {
      for (const control of $("seat").querySelectorAll("input, select, button")) control.disabled = true;
    },
  });
}

function showDoor() {
  state = round = undefined;
  $("seat").hidden = true;
  $("door").hidden = false;
  $("nick").focus();
}

$("join").onsubmit = async (event) => {
  event.preventDefault();
  $("sit").disabled = true;
  try {
    await request("seat", { nick: $("nick").value });
    say($("refused"), "");
    follow("This browser refuses the cookie that keeps your seat. Allow cookies, or use another.");
  } catch (error) {
    say($("refused"), error.message);
    $("nick").focus();
  }
  $("sit").disabled = false;
};

function drawState() {
  avatar($("avatar"), state.nick);
  say($("me"), state.nick);
  say($("present"), `${Math.max(state.present - 1, 1)} here`); // without the teacher, as on the teacher's page
  $("mode").value = state.mode;
  say($("rule"), rules[state.mode]);
  say($("faults"), state.faults ? `Faults: ${state.faults.join(", ")}` : "");
  const task = state.step ? [el("b", {}, `${state.step.title}. `), state.step.task] : [];
  if ($("task").textContent !== el("p", {}, task).textContent) fill($("task"), task);
  drawClock();
  drawWaiting();
  drawGame();
}

// advanceClock does what the member did on delivering a post, until its next state comes.
function advanceClock(post) {
  const raise = (vector, name, n) => vector.set(name, Math.max(vector.get(name) ?? 0, n));
  for (const [name, n] of Object.entries(post.vector ?? {})) {
    raise(state.clock, name, n);
    if (name === post.from && !post.violation) raise(state.delivered, name, n);
  }
}

// drawClock puts the seat's own entry first, and marks those that count posts not yet shown.
function drawClock() {
  const clock = new Map([[state.nick, 0], ...[...state.clock].sort(([a], [b]) => a.localeCompare(b))]);
  fill($("clock"), [...clock].map(([name, n]) => {
    const unseen = name === state.nick ? 0 : n - (state.delivered.get(name) ?? 0);
    const entry = stampEntry(name, n, unseen > 0);
    if (unseen > 0) entry.append(el("span.unseen", {}, ", not all shown"));
    return entry;
  }));
}

// drawWaiting keeps the rows that stay, so that a finger or the focus is not lost.
const waitRows = new Map();
function drawWaiting() {
  const waiting = (state.waiting ?? []).filter((post) => !conversation.isShown(post.id));
  const total = state.waitingCount - ((state.waiting?.length ?? 0) - waiting.length);
  for (const [id, row] of waitRows) {
    if (waiting.some((post) => post.id === id)) continue;
    row.remove();
    waitRows.delete(id);
  }
  for (const post of waiting) {
    if (!waitRows.has(post.id)) waitRows.set(post.id, $("waits").appendChild(drawWait(post, actions.why)));
    say(waitRows.get(post.id).querySelector(".patience"), needsOf(post));
  }
  $("waiting").classList.toggle("busy", total > 0);
  say($("waiting-title"), total > 0 ? `Waiting · ${total}` : "Waiting");
}

function drawGame() {
  const { step, floor, speaker } = state;
  const mine = floor === "granted";
  say($("speaker"), mine ? "You have the floor." : speaker ? `${speaker} has the floor.${floor ? " You are in line." : ""}` : "");
  $("floor").hidden = !step?.floor && !floor;
  say($("floor"), mine ? "Pass the floor on" : floor ? "Leave the line" : "Take the floor");
  $("next").hidden = !step?.counting;
  $("next").disabled = step?.floor && !mine;
  if (step?.counting) say($("next"), `Say ${nextNumber()}`);
}

const nextNumber = () => Number(conversation.highest()?.text ?? 0) + 1;

// send keeps lines in order, and reports whether this one was taken.
let sending = Promise.resolve();
function send(text, { quiet } = {}) {
  sending = sending.then(() => request("line", { text })).then((answer) => {
    say($("error"), "");
    if (answer.text && !quiet) conversation.add([{ notice: answer.text }]);
    return true;
  }, (error) => {
    say($("error"), error.message);
    return false;
  });
  return sending;
}

function reply(post) {
  replyingTo = post;
  drawReplying();
  if (post) $("line").focus();
}

function drawReplying() {
  const post = replyingTo;
  $("replying").hidden = !post;
  fill($("original"), post && ["Reply to ", nick(post.from), " ", el("q.faint", { dir: "auto" }, post.text)]);
}

$("composer").onsubmit = async (event) => {
  event.preventDefault();
  const text = $("line").value, original = replyingTo;
  if (!text.trim()) return;
  $("line").value = "";
  $("line").focus();
  reply(null);
  conversation.toEnd();
  const isCommand = /^\/(?!\/)/.test(text);
  if (!(await send(original && !isCommand ? `/reply ${original.id} ${text.replace(/^\//, "")}` : text))) {
    $("line").value = [text, $("line").value].join(" ").trim(); // nothing typed is lost
    reply(original);
  }
};

$("line").onkeydown = (event) => {
  if (event.key === "Escape") reply(null);
  if (event.key !== "ArrowUp" || $("line").value) return;
  event.preventDefault();
  conversation.focusLast();
};
$("cancel").onclick = () => {
  reply(null);
  $("line").focus();
};
$("mode").onchange = async () => (await send(`/mode ${$("mode").value}`, { quiet: true })) || drawState();
$("floor").onclick = () => send(state.floor ? "/floor release" : "/floor take", { quiet: true });
$("next").onclick = () => {
  const highest = conversation.highest();
  conversation.toEnd();
  send(highest ? `/reply ${highest.id} ${nextNumber()}` : "1");
};

follow("");
