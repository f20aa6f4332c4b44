
// Draws what is on the screen and nothing else, so the cost of a frame does not
// grow with the events that are out of sight.

const MOST_ARROWS = 1500;
const [ABOVE, SPLIT, BELOW, AHEAD] = [-1, 0, 1, 2]; // where an event's texts go
const pen = canvas.getContext("2d");
const theme = {};

function readTheme() {
  const style = getComputedStyle(document.documentElement);
  for (const name of "paper panel lane ink faint accent alarm waiting good found past future concurrent mono sans".split(" ")) {
    theme[name] = style.getPropertyValue(`--${name}`).trim();
  }
  const lighten = (hex) => `rgb(${[1, 3, 5].map((i) => 105 + 0.62 * parseInt(hex.slice(i, i + 2), 16)).join()})`;
  theme.sites = matchMedia("(prefers-color-scheme: dark)").matches ? data.colours.map(lighten) : data.colours;
}

const siteColour = (site) => theme.sites[run.colour(site) % theme.sites.length];
// What comes too early is a fault, unless a protocol is there to mend it.
const earlyColour = () => (data.protocol ? theme.waiting : theme.alarm);
const happened = (e) => e !== NONE && run.rank[e] < state.time;

/** Clears a canvas and matches it to the screen's pixels. */
function prepare(context) {
  const { canvas: element } = context;
  element.width = Math.round(element.clientWidth * devicePixelRatio);
  element.height = Math.round(element.clientHeight * devicePixelRatio);
  context.scale(devicePixelRatio, devicePixelRatio);
  context.lineCap = context.lineJoin = "round";
}

/** Fills or strokes a path that the callback traces. */
function shape({ fill, stroke, width = 1, alpha = 1, dashes = [] }, trace) {
  pen.beginPath();
  trace();
  pen.globalAlpha = alpha;
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.lineWidth = width;
    pen.setLineDash(dashes);
    pen.stroke();
  }
}

const polyline = (style, points) => shape(style, () => points.forEach((point) => pen.lineTo(...point)));
const circle = (style, x, y, radius) => shape(style, () => pen.arc(x, y, radius, 0, 2 * Math.PI));
const box = (style, x, y, width, height, radius) => shape(style, () => pen.roundRect(x - width / 2, y - height / 2, width, height, radius));

function write(text, x, y, { font, colour, room = Infinity, alpha = 1, halo = true, align = "center" }) {
  Object.assign(pen, { font, textAlign: align, fillStyle: colour, strokeStyle: theme.paper, lineWidth: 4, globalAlpha: alpha });
  if (text.length > 200 || pen.measureText(text).width > room) {
    const letters = [...text.slice(0, 200)];
    const fitting = countWhile(letters.length, (n) => pen.measureText(`${letters.slice(0, n + 1).join("")}…`).width <= room);
    if (fitting < 3) return;
    text = `${letters.slice(0, fitting).join("")}…`;
  }
  pen.setLineDash([]);
  if (halo) pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** Returns the outline of a frontier, from the top of the screen to the bottom. */
function outline(xOf) {
  const points = view.visibleSites().flatMap((site) => {
    const x = clamp(xOf(site), -4000, view.width + 4000), y = view.y(site);
    return [[x, y - view.lane / 4], [x, y + view.lane / 4]];
  });
  return [[points[0][0], -10], ...points, [points.at(-1)[0], view.height + 10]];
}

function paintCones({ event, past, unaffected }) {
  const own = (site) => site === run.site[event];
  const apex = view.x(run.column[event]);
  const pastEdge = outline((site) => (own(site) ? apex : past[site] > 0 ? view.edge(site, past[site]) : view.x(0)));
  const futureEdge = outline((site) => {
    if (own(site)) return apex;
    return unaffected[site] < run.length(site) ? view.edge(site, unaffected[site] + 1) - view.scale : Math.max(view.x(run.width + 1), view.width);
  });
  const side = (x) => [[x, view.height + 10], [x, -10]];
  polyline({ fill: theme.past, alpha: 0.14 }, [...pastEdge, ...side(-4000)]);
  polyline({ fill: theme.future, alpha: 0.14 }, [...futureEdge, ...side(view.width + 4000)]);
  polyline({ fill: theme.concurrent, alpha: 0.11 }, [...pastEdge, ...futureEdge.slice().reverse()]);
  polyline({ stroke: theme.past, alpha: 0.45 }, pastEdge);
  polyline({ stroke: theme.future, alpha: 0.45 }, futureEdge);
  const font = `600 11px ${theme.sans}`;
  if (pastEdge[0][0] > view.gutter + 80) write("PAST", view.gutter + 36, 22 + view.banner, { font, colour: theme.past, halo: false });
  if (futureEdge[0][0] < view.width - 90) write("FUTURE", view.width - 44, 22 + view.banner, { font, colour: theme.future, halo: false });
  const from = Math.max(pastEdge[0][0], view.gutter), to = Math.min(futureEdge[0][0], view.width);
  if (to - from > 100) write("CONCURRENT", (from + to) / 2, 22 + view.banner, { font, colour: theme.concurrent, halo: false });
}

function arrowStyle(m) {
  const thin = clamp(view.scale / 30, 0.5, 1.7), alpha = clamp(view.scale / 20, 0.3, 0.9);
  if (state.cut?.orphans.has(m)) return { stroke: theme.alarm, width: 3.2 };
  if (run.overtaken.has(m)) return { stroke: earlyColour(), width: thin + 0.6, dashes: [7, 5] };
  return { stroke: siteColour(run.site[run.sends[m]]), width: thin, alpha, dashes: run.inferred.has(m) ? [1, 5] : [] };
}

function paintLost(m, style) {
  const [x, y] = view.at(run.sends[m]), to = run.messages.to[m];
  const endX = x + 0.7 * view.scale;
  const endY = to === NONE ? y - 0.36 * view.lane : view.y(to) - Math.sign(view.y(to) - y) * 0.42 * view.lane;
  polyline(style, [[x, y], [endX, endY]]);
  for (const slope of [-5, 5]) polyline({ ...style, dashes: [] }, [[endX - 5, endY - slope], [endX + 5, endY + slope]]);
}

function paintMessage(m) {
  const send = run.sends[m], receive = run.receives[m], style = arrowStyle(m);
  if (!happened(send)) style.alpha = 0.08;
  if (receive === NONE) return paintLost(m, style);
  const from = view.at(send), to = view.at(receive);
  const control = [(from[0] + to[0]) / 2 + 2 * run.messages.bends[m] * view.scale, (from[1] + to[1]) / 2];
  if (from[1] === to[1]) control[1] -= 0.8 * view.lane;
  // Dashes are slow on a line that runs far off the screen.
  if (to[0] - from[0] > 20 * view.width) style.dashes = [];
  if (happened(send) && !happened(receive)) {
    const now = run.column[run.order[state.time - 1]];
    const t = (now - run.column[send] + 0.5) / (run.column[receive] - run.column[send] + 1);
    const [x, y] = [0, 1].map((i) => (1 - t) ** 2 * from[i] + 2 * t * (1 - t) * control[i] + t ** 2 * to[i]);
    box({ fill: style.stroke }, x, y, 14, 10, 3);
    style.alpha = 0.35;
  }
  const angle = Math.atan2(to[1] - control[1], to[0] - control[0]), size = clamp(view.scale / 40, 0, 1);
  const back = (along, across) => [
    to[0] - size * (along * Math.cos(angle) + across * Math.sin(angle)),
    to[1] - size * (along * Math.sin(angle) - across * Math.cos(angle)),
  ];
  shape(style, () => {
    pen.moveTo(...from);
    pen.quadraticCurveTo(...control, ...back(19, 0));
  });
  if (size > 0.3) polyline({ fill: style.stroke, alpha: style.alpha }, [back(9, 0), back(20, 4.5), back(20, -4.5)]);
}

/** Thins the arrows when there are too many to tell apart, and those at fault last. */
function paintMessages() {
  const plain = [], atFault = [], { left, right } = view;
  run.sends.forEach((send, m) => {
    const end = run.receives[m] === NONE ? run.column[send] + 1 : run.column[run.receives[m]];
    if (run.column[send] > right || end < left) return;
    (run.overtaken.has(m) || state.cut?.orphans.has(m) ? atFault : plain).push(m);
  });
  for (const group of [plain, atFault]) {
    const stride = Math.ceil(group.length / MOST_ARROWS);
    for (let i = 0; i < group.length; i += stride) paintMessage(group[i]);
  }
}

/** Draws the stretch of each site's line for which a protocol keeps a message waiting. */
function paintWaits() {
  for (const { message, freed } of run.violations) {
    const [from, y] = view.at(run.receives[message]), to = view.x(freed === NONE ? run.width + 0.8 : run.column[freed] + 0.35);
    if (to < 0 || from > view.width || !happened(run.receives[message])) continue;
    polyline({ stroke: theme.waiting, width: 9, alpha: 0.4 }, [[Math.max(from, 0), y], [Math.min(to, view.width), y]]);
    if (happened(freed)) polyline({ fill: theme.waiting }, [[to - 8, y], [to, y - 8], [to + 8, y], [to, y + 8]]);
  }
}

function paintEvent(e) {
  const [x, y] = view.at(e), colour = siteColour(run.site[e]), alpha = happened(e) ? 1 : 0.2;
  const radius = clamp(view.scale / 3, 2, 7);
  if (state.matched.has(e)) circle({ fill: theme.found, alpha: 0.6 }, x, y, radius + 9);
  if (run.early.has(e)) {
    circle({ fill: earlyColour(), alpha: 0.15 * alpha }, x, y, radius * 1.9);
    circle({ stroke: earlyColour(), width: 1.2, alpha }, x, y, radius * 1.9);
  }
  if (run.kind(e) === "send") circle({ fill: colour, alpha }, x, y, radius);
  else if (run.kind(e) === "receive") circle({ fill: theme.paper, stroke: colour, width: radius / 2.8, alpha }, x, y, radius * 0.85);
  else box({ fill: colour, alpha }, x, y, radius * 1.45, radius * 1.45, 2);
}

/** Returns as many lines of an event's date as fit whole. The panel has all of it. */
function dateLines(e, room) {
  const most = Math.floor((view.lane / 2 - 32) / 15), cell = 7.3;
  if (!state.clock || most < 1 || !whole.datesFit || (state.clock === "matrix" && whole.sites.length > 16)) return [];
  const all = run.date(state.clock, e), lines = all.length > most ? [...all.slice(0, most - 1), `${all[most - 1]} …`] : all;
  return lines.every((line) => line.length * cell <= room) ? lines : [];
}

function paintTexts(e) {
  const [x, y] = view.at(e), site = run.site[e], side = run.sides[e], alpha = happened(e) ? 1 : 0.25;
  const gap = (other) => (run.site[other] === site ? Math.abs(run.column[other] - run.column[e]) * view.scale : Infinity);
  const margins = 2 * Math.min(run.column[e], run.width + 1 - run.column[e]) * view.scale;
  const room = Math.min(side === AHEAD ? gap(e + 1) / 2 : Math.min(gap(e - 1), gap(e + 1)) - 8, margins, 240);
  const lines = dateLines(e, room), top = y - 20 - 15 * lines.length;
  const [captionY, dateY] = { [ABOVE]: [top, top + 15], [SPLIT]: [y - 20, y + 29], [BELOW]: [y + 29, y + 44], [AHEAD]: [y - 8, y + 18] }[side];
  const [start, align] = side === AHEAD ? [x + 26, "left"] : [x, "center"];
  write(run.caption(e), start, captionY, { font: `13px ${theme.sans}`, colour: run.early.has(e) ? earlyColour() : theme.ink, room, alpha, align });
  lines.forEach((line, i) => write(line, start, dateY + 15 * i, { font: `12px ${theme.mono}`, colour: theme.faint, alpha, align }));
}

function paintEvents(site) {
  const first = run.countUpTo(site, view.left - 1) + 1, last = run.countUpTo(site, view.right + 1);
  let painted = -Infinity;
  for (let e = run.event(site, first); e <= run.event(site, last); e++) {
    const x = view.x(run.column[e]);
    if (x - painted < (state.matched.has(e) || run.early.has(e) ? 1 : 4)) continue;
    painted = x;
    paintEvent(e);
    if (view.scale >= 26) paintTexts(e);
  }
}

function paintCut({ frontier, orphans }) {
  const colour = orphans.size > 0 ? theme.alarm : theme.good;
  const edge = outline((site) => view.edge(site, frontier[site]));
  polyline({ fill: colour, alpha: 0.05 }, [...edge, [-4000, view.height + 10], [-4000, -10]]);
  polyline({ stroke: colour, width: 5, alpha: 0.4 }, edge);
  for (const site of view.visibleSites()) {
    const [x, y] = view.handle(site);
    box({ fill: colour, stroke: theme.paper, width: 2 }, x, y, 15, 32, 7);
    for (const dx of [-2, 2]) polyline({ stroke: theme.paper, width: 1.2 }, [[x + dx, y - 6], [x + dx, y + 6]]);
  }
  const x = clamp(edge[0][0], view.gutter + 66, view.width - 66);
  box({ fill: colour }, x, 20, 122, 24, 12);
  write(orphans.size > 0 ? "✕ inconsistent" : "✓ consistent", x, 24.5, { font: `600 13px ${theme.sans}`, colour: theme.paper, halo: false });
}

function paintNames() {
  shape({ fill: theme.paper }, () => pen.rect(0, 0, view.gutter, view.height));
  for (const site of view.visibleSites()) {
    const x = (view.gutter + 16) / 2, y = view.y(site), width = view.gutter - 16;
    box({ fill: siteColour(site) }, x, y, width, 30, 15);
    write(run.sites[site], x, y + 5, { font: `600 14px ${theme.sans}`, colour: theme.paper, room: width - 16, halo: false });
  }
}

/** Draws the whole run as a strip: its activity, its violations and the part in view. */
function paintOverview() {
  const strip = byId("overview").getContext("2d"), { clientWidth: width, clientHeight: height } = strip.canvas;
  const x = (column) => (column / (run.width + 1)) * width;
  const fill = (colour, alpha, ...rectangle) => Object.assign(strip, { fillStyle: colour, globalAlpha: alpha }).fillRect(...rectangle);
  const mark = (events, colour, top, tall) => {
    for (const pixel of new Set(Array.from(events, (e) => Math.round(x(run.column[e]))))) fill(colour, 1, pixel - 1, top, 2, tall);
  };
  prepare(strip);
  fill(theme.panel, 1, 0, 0, width, height);
  const bars = Math.min(run.width, Math.floor(width / 4)), upTo = (column) => countWhile(run.size, (i) => run.column[run.order[i]] <= column);
  const bounds = Array.from({ length: bars + 1 }, (_, i) => Math.round((i * run.width) / bars));
  const loads = bounds.slice(1).map((bound, i) => (upTo(bound) - upTo(bounds[i])) / (bound - bounds[i])), most = Math.max(...loads);
  loads.forEach((load, i) => {
    const tall = (load / most) * (height - 12), wide = Math.min(x(bounds[i + 1] - bounds[i]) - 1, 8);
    fill(theme.lane, 1, x((bounds[i] + bounds[i + 1] + 1) / 2) - wide / 2, height - tall, wide, tall);
  });
  mark(run.early, earlyColour(), 0, 8);
  mark(state.matches, theme.found, 10, height);
  const from = x(view.left), wide = Math.max(x(view.right) - from, 4);
  if (wide < width - 1) fill(theme.accent, wide < 20 ? 0.9 : 0.18, from, 0, wide, height);
}

function paint() {
  prepare(pen);
  if (state.selected) paintCones(state.selected);
  for (const site of view.visibleSites()) polyline({ stroke: theme.lane, width: 2 }, [[0, view.y(site)], [view.width, view.y(site)]]);
  if (data.protocol) paintWaits();
  paintMessages();
  view.visibleSites().forEach(paintEvents);
  if (state.time > 0 && state.time < run.size) circle({ stroke: theme.accent, width: 2, dashes: [3, 4] }, ...view.at(run.order[state.time - 1]), 14);
  if (state.selected) circle({ stroke: theme.ink, width: 2.5 }, ...view.at(state.selected.event), 12);
  if (state.cut) paintCut(state.cut);
  paintNames();
  paintOverview();
}

let framePending = false;

function repaint() {
  if (framePending) return;
  framePending = true;
  requestAnimationFrame(() => {
    framePending = false;
    paint();
  });
}
