// Zooming and moving the chart by wheel, pointer and keys.

const DRAG_PIXELS = 4; // A shorter drag is a click.
const SCROLL_PAUSE_MS = 400;

function listenToWheel(gantt) {
  let scrolledAt = -Infinity;
  addEventListener("scroll", (event) => (scrolledAt = event.timeStamp));
  const onWheel = (event) => {
    const { time } = gantt.locate(event);
    // The page must stay free to scroll past the chart.
    const passing = event.timeStamp - scrolledAt < SCROLL_PAUSE_MS || time < gantt.from;
    if (passing || (!gantt.zoomed && event.deltaY >= 0)) return;
    event.preventDefault();
    const pixels = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) gantt.move((event.deltaX * pixels) / gantt.scale);
    else gantt.zoom(Math.exp(-event.deltaY * pixels * (event.ctrlKey ? 0.01 : 0.003)), time);
  };
  gantt.chart.addEventListener("wheel", onWheel, { passive: false });
}

/** A drag moves a zoomed chart, and picks a range of a whole one. */
function listenToPointer(gantt, { hover, click }) {
  let press = null;
  const on = (name, listener) => gantt.chart.addEventListener(name, listener);
  const cancel = () => {
    press = gantt.selection = null;
    gantt.redraw();
  };
  on("pointerdown", (event) => {
    if (event.button) return;
    press = { x: event.clientX, time: gantt.locate(event).time, moving: gantt.zoomed, dragged: false };
    gantt.chart.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (press) press.dragged ||= Math.abs(event.clientX - press.x) > DRAG_PIXELS;
    hover(press?.dragged ? null : event);
    if (!press?.dragged) return;
    const { time } = gantt.locate(event);
    if (press.moving) gantt.move(press.time - time);
    else gantt.selection = [Math.min(press.time, time), Math.max(press.time, time)];
    gantt.redraw();
  });
  on("pointerup", (event) => {
    if (gantt.selection) gantt.look(...gantt.selection);
    else if (press && !press.dragged) click(event);
    cancel();
  });
  on("pointercancel", cancel);
  on("pointerleave", () => hover(null));
  on("dblclick", () => gantt.look(...gantt.plan.range));
}

function listenToButtons(gantt) {
  const actions = {
    "+": () => gantt.zoom(2),
    "-": () => gantt.zoom(0.5),
    Home: () => gantt.look(...gantt.plan.range),
    ArrowLeft: () => gantt.move((gantt.from - gantt.to) / 5),
    ArrowRight: () => gantt.move((gantt.to - gantt.from) / 5),
  };
  byId("zoom-in").onclick = actions["+"];
  byId("zoom-out").onclick = actions["-"];
  byId("zoom-reset").onclick = actions.Home;
  gantt.chart.onkeydown = (event) => {
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  };
}
