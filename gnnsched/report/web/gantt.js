// The Gantt chart. All bars of one colour are a single path, which keeps large plans quick to zoom.

const TICK_SPACING = 84; // pixels
const RIGHT_MARGIN = 24;
const MOST_LABELS = 1500;
const DEEPEST_ZOOM = 1e5;

class Gantt {
  constructor(shop, times) {
    Object.assign(this, { shop, times, chart: byId("chart"), axis: byId("axis") });
    this.machineLabels = [...shop.machines.map((name) => shortened(name, 24)), ...shop.resources.map(({ label }) => label)];
    this.jobLabels = shop.jobLabels.map((texts) => texts.map((text) => ({ text, width: textWidth(text, 11) + 4 })));
    this.widestMachine = Math.max(...this.machineLabels.map((label) => textWidth(label, 12.5)));
    this.highlighted = null; // a set of operations, or null for all
    this.selection = null; // two times, while a range is being dragged out
  }

  show(plan) {
    this.plan = plan;
    this.runs = plan.runs ?? { ...plan, operation: [...plan.machine.keys()] }; // the pieces between pauses
    [this.from, this.to] = plan.range;
  }

  get zoomed() {
    return this.from > this.plan.range[0] || this.to < this.plan.range[1];
  }

  /** Show this range of time, or the nearest that lies within the plan. */
  look(from, to) {
    const [first, last] = this.plan.range;
    const span = Math.max(to - from, (last - first) / DEEPEST_ZOOM);
    this.from = Math.max(first, Math.min(from, last - span));
    this.to = Math.min(last, this.from + span);
    this.redraw();
  }

  zoom(factor, around = (this.from + this.to) / 2) {
    this.look(around - (around - this.from) / factor, around + (this.to - around) / factor);
  }

  move(by) {
    this.look(this.from + by, this.to + by);
  }

  x(time) {
    return this.left + (Math.min(Math.max(time, this.from), this.to) - this.from) * this.scale;
  }

  /** The time and the machine under the pointer. */
  locate({ clientX, clientY }) {
    const box = this.chart.getBoundingClientRect();
    return {
      time: this.from + (clientX - box.left - this.left) / this.scale,
      machine: Math.floor((clientY - box.top) / this.rowHeight),
    };
  }

  /** The index of the span at this place, or of one so near that a thin bar can be hit, or -1. */
  spanAt(spans, { time, machine }) {
    let [found, nearest] = [-1, 2 / this.scale];
    if (time < this.from - nearest) return found;
    spans.machine.forEach((row, index) => {
      const distance = Math.max(spans.begin[index] - time, time - spans.end[index]);
      if (row === machine && distance < nearest) [found, nearest] = [index, distance];
    });
    return found;
  }

  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  /** Rows get thin enough to fit `tallest` where that is given, as it is on paper. */
  draw(width = this.chart.getBoundingClientRect().width, tallest = Infinity) {
    const rows = this.machineLabels.length;
    this.rowHeight = Math.min(Math.max(20, Math.min(46, 520 / rows)), tallest / rows);
    this.left = Math.min(this.widestMachine + 14, width / 3);
    this.scale = (width - this.left - RIGHT_MARGIN) / (this.to - this.from);
    const height = rows * this.rowHeight;
    const ticks = this.times.ticks(this.from, this.to, Math.max(2, (width - this.left) / TICK_SPACING));
    const lines = (times) => times.map((time) => `M${this.x(time)} 0V${height}`).join("");
    const now = this.plan.now > this.from && this.plan.now < this.to ? [this.plan.now] : [];
    const { Downtime, ...marks } = this.plan.overlays;
    this.drawAxis(width, ticks);
    this.chart.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.chart.classList.toggle("zoomed", this.zoomed);
    this.chart.replaceChildren(
      this.machineNames(),
      svg("path", { class: "grid", d: lines(ticks.map((tick) => tick.time)) }),
      this.overlays(Downtime ? { Downtime } : {}),
      this.operations(),
      this.overlays(marks),
      this.links(),
      this.loads(),
      svg("path", { class: "now", d: lines(now) }),
      svg("path", { class: "selection", d: this.selection ? this.box(...this.selection, 0, height) : "" }),
    );
  }

  drawAxis(width, ticks) {
    const height = this.shop.clock ? 38 : 22;
    const text = (tick, words, y, kind = "") =>
      svg("text", { x: this.x(tick.time), y, "text-anchor": "middle", class: kind }, [words]);
    this.axis.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.axis.replaceChildren(
      ...ticks.map((tick) => text(tick, tick.label, height - 7)),
      ...ticks.filter((tick) => tick.day).map((tick) => text(tick, tick.day, 14, "day")),
    );
  }

  machineNames() {
    const every = Math.ceil(12 / this.rowHeight);
    const names = this.machineLabels.map((label, row) =>
      svg("text", { class: "machine", x: this.left - 10, y: (row + 0.5) * this.rowHeight }, [label]),
    );
    return svg("g", {}, names.filter((_, row) => row % every === 0));
  }

  box(begin, end, top, height, gap = 0) {
    const [left, right] = [this.x(Math.min(begin, end)), this.x(Math.max(begin, end))];
    const width = Math.max(0.7, right - left - (right - left > 4 ? gap : 0)).toFixed(1);
    return `M${left.toFixed(1)} ${top.toFixed(1)}h${width}v${height.toFixed(1)}h-${width}z`;
  }

  /** The outline of some spans, each in a band of its machine's row. */
  outline(spans, indices, [top, bottom], gap = 0) {
    const height = (bottom - top) * this.rowHeight;
    const y = (index) => (spans.machine[index] + 0.5 + top) * this.rowHeight;
    return indices.map((index) => this.box(spans.begin[index], spans.end[index], y(index), height, gap)).join("");
  }

  inView(spans) {
    return [...spans.machine.keys()].filter((index) => spans.end[index] >= this.from && spans.begin[index] <= this.to);
  }

  overlays(byKind) {
    const paths = Object.entries(byKind).map(([kind, spans]) => {
      const { colour, top, bottom } = this.shop.styles[kind];
      const opacity = this.highlighted && kind !== "Downtime" ? 0.25 : 1;
      const d = this.outline(spans, this.inView(spans), [top, bottom]);
      return svg("path", { "data-kind": kind, fill: colour, opacity, d });
    });
    return svg("g", {}, paths);
  }

  operations() {
    const visible = this.inView(this.runs);
    const isChosen = (index) => this.highlighted.has(this.runs.operation[index]);
    if (!this.highlighted) return svg("g", {}, this.bars(visible));
    const chosen = visible.filter(isChosen);
    const others = visible.filter((index) => !isChosen(index));
    return svg("g", {}, [
      svg("g", { opacity: 0.25 }, this.bars(others)),
      svg("g", { class: "highlighted" }, this.bars(chosen)),
      svg("path", { class: "outline", d: this.outline(this.runs, chosen, this.shop.band, 1) }),
    ]);
  }

  /** A curve from each part to its assembly. Of many, only those of the highlighted operations. */
  links() {
    const { machine, begin, end } = this.plan;
    const { links, mostLinks } = this.shop;
    const wanted = (link) => (this.highlighted ? link.some((at) => this.highlighted.has(at)) : links.length <= mostLinks);
    // Unlike `x`, this leaves the chart, so that a curve keeps its shape; the frame cuts it off.
    const point = (time, at) => [(time - this.from) * this.scale, (machine[at] + 0.5) * this.rowHeight];
    const curve = ([part, assembly]) => {
      const [[x1, y1], [x2, y2]] = [point(end[part], part), point(begin[assembly], assembly)];
      return `M${x1} ${y1}C${x1 + 24} ${y1} ${x2 - 24} ${y2} ${x2} ${y2}m-5 -3l5 3l-5 3`;
    };
    const frame = { x: this.left, width: (this.to - this.from) * this.scale, height: this.machineLabels.length * this.rowHeight };
    return svg("svg", frame, [svg("path", { class: "links", d: links.filter(wanted).map(curve).join("") })]);
  }

  /** A row per resource, which is full when all its units are in use. */
  loads() {
    const [top, bottom] = this.shop.band;
    const rows = this.plan.loads.flatMap(({ times, load }, index) => {
      const floor = (this.shop.machines.length + index + 0.5 + bottom) * this.rowHeight;
      const block = (begin, end, share) => {
        const height = share * (bottom - top) * this.rowHeight;
        return share && end > this.from && begin < this.to ? this.box(begin, end, floor - height, height) : "";
      };
      const d = load.map((units, at) => block(times[at], times[at + 1], units / this.shop.resources[index].count)).join("");
      return [svg("path", { class: "capacity", d: block(this.from, this.to, 1) }), svg("path", { class: "load", d })];
    });
    return svg("g", {}, rows);
  }

  jobOf(run) {
    return this.shop.job[this.runs.operation[run]];
  }

  bars(indices) {
    const { colours, band } = this.shop;
    const byColour = colours.map(() => []);
    for (const index of indices) byColour[this.jobOf(index) % colours.length].push(index);
    const paths = byColour.map((group, at) => svg("path", { fill: colours[at], d: this.outline(this.runs, group, band, 1) }));
    return [...paths, ...(this.rowHeight < 14 ? [] : this.jobNames(indices))];
  }

  jobNames(indices) {
    const { machine, begin, end } = this.runs;
    const label = (index) =>
      this.jobLabels[this.jobOf(index)].find(({ width }) => width < this.x(end[index]) - this.x(begin[index]));
    const name = (index) => {
      const [x, y] = [(this.x(begin[index]) + this.x(end[index])) / 2, (machine[index] + 0.5) * this.rowHeight];
      return svg("text", { class: "job", x, y }, [label(index).text]);
    };
    return indices.filter(label).slice(0, MOST_LABELS).map(name);
  }
}
