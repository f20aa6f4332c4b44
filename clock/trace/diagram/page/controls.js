
// What the mouse and the keys do.

function select(e) {
  state.selected = e === NONE ? null : { event: e, past: run.past([e]), unaffected: run.unaffectedBy([e]) };
  showEvent();
  repaint();
}

function setCut(frontier) {
  state.cut = frontier && run.examine(frontier);
  showCut();
  repaint();
}

const straightCut = (column) => run.sites.map((_, site) => run.countUpTo(site, column));

/** A cut crosses every site, so it brings back the whole. */
function toggleCut() {
  if (run !== whole) show(whole);
  setCut(state.cut ? null : straightCut(Math.min((view.left + view.right) / 2, run.width / 2 + view.left)));
}

/** Draws the whole execution or an excerpt. Back in the whole, it looks at what the excerpt began with. */
function show(part, violation = NONE) {
  const back = run !== whole && part === whole && run.size > 0 ? run.toWhole(run.order[0]) : NONE;
  [run, state.violation] = [part, violation];
  byId("search").value = "";
  byId("time").max = run.size;
  showKey();
  showViolations();
  Object.assign(view, { scale: READABLE_SCALE, left: 0, top: Infinity });
  view.resize();
  if (view.fitScale >= 60) view.zoom(0);
  if (back !== NONE) view.reveal(back);
  search();
  setCut(null);
  setTime(run.size);
}

function showViolation(index) {
  const { length } = whole.violations, wrapped = (index + length) % length;
  if (length === 0) return;
  const listed = byId("violations-panel").contains(document.activeElement);
  show(Excerpt.of(whole.violations[wrapped]), wrapped);
  const row = document.querySelector(".row[aria-current=true]");
  row.scrollIntoView({ block: "nearest" });
  if (listed) row.focus();
}

function dragCut(site, x, wholeCut) {
  const straight = straightCut(view.columnAt(x));
  const frontier = state.cut.frontier.map((n, s) => (wholeCut || s === site ? straight[s] : n));
  if (frontier.some((n, s) => n !== state.cut.frontier[s])) setCut(frontier);
}

function setTime(time) {
  state.time = byId("time").value = clamp(time, 0, run.size);
  const e = run.order[state.time - 1];
  byId("now").value = `${number(state.time)} of ${number(run.size)}${state.time > 0 ? ` · ${run.name(e)} ${run.caption(e)}` : ""}`;
  repaint();
}

function step(time) {
  setTime(time);
  if (state.time > 0) view.reveal(run.order[state.time - 1]);
}

// Stepping on from the end starts again.
const stepForward = () => step((state.time % run.size) + 1 || 0);

let player = 0;

function togglePlay() {
  clearInterval(player);
  player = player ? 0 : setInterval(() => (state.time < run.size ? stepForward() : togglePlay()), 600);
  byId("play").textContent = player ? "Pause" : "Play";
  if (player) stepForward();
}

function showMatch(index) {
  const { length } = state.matches;
  state.match = length ? (index + length) % length : 0;
  byId("matches").value = length ? `${number(state.match + 1)} of ${number(length)}` : byId("search").value && "no match";
  if (length) view.reveal(state.matches[state.match]);
  select(length ? state.matches[state.match] : NONE);
}

function search() {
  const query = byId("search").value.trim();
  state.matches = query ? run.search(query) : [];
  state.matched = new Set(state.matches);
  showMatch(0);
}

function zoom(factor, x) {
  view.zoom(factor, x);
  repaint();
}

function hover({ offsetX: x, offsetY: y }) {
  const e = view.eventAt(x, y), tip = byId("tip");
  canvas.style.cursor = view.handleAt(x, y) !== NONE ? "ew-resize" : e !== NONE ? "pointer" : "grab";
  if ((tip.hidden = e === NONE)) return;
  tip.replaceChildren(element("b", "", run.name(e)), " ", run.labels[e], state.clock && whole.datesFit ? `\n${run.date(state.clock, e).join(" ")}` : "");
  tip.style.left = `${clamp(x + 14, 0, view.width - tip.offsetWidth - 8)}px`;
  tip.style.top = `${clamp(y + 34, 0, view.height - tip.offsetHeight - 8)}px`;
}

function listenToPointer() {
  let drag = null;
  canvas.onpointerdown = ({ pointerId, offsetX: x, offsetY: y }) => {
    canvas.setPointerCapture(pointerId);
    drag = { x, y, handle: view.handleAt(x, y), moved: false };
    byId("tip").hidden = true;
  };
  canvas.onpointermove = (event) => {
    if (!drag) return hover(event);
    const { offsetX: x, offsetY: y } = event;
    if (!drag.moved && Math.hypot(x - drag.x, y - drag.y) < 4) return;
    if (drag.handle === NONE) view.pan(x - drag.x, y - drag.y);
    else dragCut(drag.handle, x, event.shiftKey);
    Object.assign(drag, { x, y, moved: true });
    repaint();
  };
  canvas.onpointerup = () => {
    if (drag && !drag.moved) select(view.eventAt(drag.x, drag.y));
    drag = null;
  };
  canvas.onpointercancel = () => (drag = null);
  canvas.onpointerleave = () => (byId("tip").hidden = true);
  canvas.addEventListener("wheel", scroll, { passive: false });

  const overview = byId("overview");
  overview.onpointerdown = overview.onpointermove = ({ buttons, offsetX }) => {
    if (!buttons) return;
    view.centre((offsetX / overview.clientWidth) * (run.width + 1));
    repaint();
  };
}

/** A plain wheel moves through time, unless there are sites out of sight. */
function scroll(event) {
  event.preventDefault();
  if (event.ctrlKey || event.metaKey) return zoom(Math.exp(-clamp(event.deltaY, -30, 30) / 100), event.offsetX);
  const tall = view.y(run.sites.length - 1) - view.y(0) > view.height - 110 && !event.shiftKey;
  view.pan(-event.deltaX - (tall ? 0 : event.deltaY), tall ? -event.deltaY : 0);
  repaint();
}

function clearAll() {
  if (run !== whole) show(whole);
  byId("search").value = "";
  byId("search").blur();
  search();
  setCut(null);
  setTime(run.size);
}

function listenToControls() {
  const stepBack = () => step(state.time - 1), zoomIn = () => zoom(1.6), zoomOut = () => zoom(1 / 1.6), fit = () => zoom(0);
  const previous = () => showViolation(Math.max(state.violation, 0) - 1), next = () => showViolation(state.violation + 1);
  const buttons = {
    cut: toggleCut, back: stepBack, forward: stepForward, play: togglePlay, fit, "zoom-in": zoomIn, "zoom-out": zoomOut,
    previous, next, "show-all": () => show(whole),
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
  const keys = {
    ArrowLeft: stepBack, ArrowRight: stepForward, " ": togglePlay, Escape: clearAll,
    c: toggleCut, f: fit, n: next, p: previous, "+": zoomIn, "=": zoomIn, "-": zoomOut, "/": () => byId("search").focus(),
  };
  document.onkeydown = (event) => {
    const owned = event.target.matches(event.key === " " ? "input, select, button" : "input, select") && event.key !== "Escape";
    if (owned || event.ctrlKey || event.metaKey || event.altKey || !keys[event.key]) return;
    event.preventDefault();
    keys[event.key]();
  };
  byId("search").oninput = search;
  byId("search").onkeydown = ({ key, shiftKey }) => {
    if (key === "Enter") showMatch(state.match + (shiftKey ? -1 : 1));
  };
  byId("time").oninput = ({ target }) => step(target.valueAsNumber);
  byId("clock").onchange = ({ target }) => {
    state.clock = target.value;
    showEvent();
    showKey();
    repaint();
  };
}

function start() {
  byId("summary").textContent = [count(run.sites.length, "site"), count(run.size, "event"), count(run.receives.filter((e) => e !== NONE).length, "message")].join(" · ");
  const clocks = [...(data.stamps ? ["stamp"] : []), ...(data.protocol ? ["protocol"] : []), ...data.clocks];
  byId("clock").append(...clocks.map((clock) => new Option(clockName(clock), clock)));
  byId("clock").value = state.clock;
  document.body.classList.toggle("protocol", Boolean(data.protocol));
  readTheme();
  if (data.violation !== NONE) showViolation(data.violation);
  else show(data.only ? new Excerpt(data.only, whole.violations) : whole);
  if (run === whole) setCut(data.cut);
  listenToPointer();
  listenToControls();
  new ResizeObserver(() => {
    view.resize();
    repaint();
  }).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").onchange = () => {
    readTheme();
    repaint();
  };
}

start();
