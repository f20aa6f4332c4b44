
// Which part of the diagram is on the screen.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const canvas = byId("diagram");
const READABLE_SCALE = 110;

const view = {
  width: 0,
  height: 0,
  gutter: 0, // the strip that holds the names of the sites
  left: 0, // the column at the gutter's edge
  scale: READABLE_SCALE, // pixels a column
  lane: 0, // pixels a site
  top: Infinity, // the height of the first site

  x(column) { return this.gutter + (column - this.left) * this.scale; },
  y(site) { return this.top + site * this.lane; },
  at(e) { return [this.x(run.column[e]), this.y(run.site[e])]; },
  columnAt(x) { return this.left + (x - this.gutter) / this.scale; },
  siteAt(y) { return Math.round((y - this.top) / this.lane); },
  get banner() { return run === whole ? 0 : 44; }, // the height of an excerpt's title
  get right() { return this.columnAt(this.width); },
  get fitScale() { return Math.min((this.width - this.gutter) / (run.width + 1), 170); },

  /** Returns where a frontier crosses a site: just after its last event there. */
  edge(site, n) { return this.x((n > 0 ? run.column[run.event(site, n)] : 0) + 0.5); },

  visibleSites() {
    const first = Math.max(this.siteAt(0) - 1, 0), last = Math.min(this.siteAt(this.height) + 1, run.sites.length - 1);
    return Array.from({ length: Math.max(last - first + 1, 0) }, (_, i) => first + i);
  },

  resize() {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const longest = Math.max(0, ...run.sites.map((name) => name.length));
    this.gutter = clamp(longest * 8.2 + 52, 84, Math.min(210, this.width / 3));
    this.lane = clamp((this.height - 120 - 2 * this.banner) / Math.max(run.sites.length - 1, 1), 64, 190);
    this.constrain();
  },

  constrain() {
    this.scale = clamp(this.scale, this.fitScale, 360);
    this.left = clamp(this.left, 0, run.width + 1 - (this.width - this.gutter) / this.scale);
    const spare = this.height - (run.sites.length - 1) * this.lane;
    this.top = spare >= 110 + 2 * this.banner ? spare / 2 : clamp(this.top, spare - 50, 60 + this.banner);
  },

  zoom(factor, x = (this.gutter + this.width) / 2) {
    const column = this.columnAt(x);
    this.scale = clamp(this.scale * factor, this.fitScale, 360);
    this.left += column - this.columnAt(x);
    this.constrain();
  },

  pan(dx, dy) {
    this.left -= dx / this.scale;
    this.top += dy;
    this.constrain();
  },

  centre(column) { this.pan((this.gutter + this.width) / 2 - this.x(column), 0); },

  reveal(e) {
    if (this.scale < 14) this.scale = READABLE_SCALE;
    const [x, y] = this.at(e);
    if (x < this.gutter + 30 || x > this.width - 50) this.centre(run.column[e]);
    if (y < 40 || y > this.height - 40) this.pan(0, this.height / 2 - y);
  },

  eventAt(x, y) {
    const site = this.siteAt(y), reach = 16;
    if (x < this.gutter || !(site in run.sites) || Math.abs(y - this.y(site)) > reach) return NONE;
    const n = run.countUpTo(site, this.columnAt(x));
    const distance = (e) => Math.abs(this.x(run.column[e]) - x);
    const near = [n, n + 1].filter((i) => i >= 1 && i <= run.length(site)).map((i) => run.event(site, i));
    return near.filter((e) => distance(e) <= reach).sort((a, b) => distance(a) - distance(b))[0] ?? NONE;
  },

  /** Returns where a site's handle of the cut is. It stays within reach when the cut does not. */
  handle(site) {
    return [clamp(this.edge(site, state.cut.frontier[site]), this.gutter + 10, this.width - 10), this.y(site)];
  },

  handleAt(x, y) {
    const site = this.siteAt(y);
    if (!state.cut || !(site in run.sites)) return NONE;
    const [hx, hy] = this.handle(site);
    return Math.abs(x - hx) <= 12 && Math.abs(y - hy) <= this.lane / 3 ? site : NONE;
  },
};
