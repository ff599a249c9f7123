// Two series on one timeline. The server sends only what the view can show.
const byId = (id) => document.getElementById(id);
const scene = JSON.parse(byId("scene").textContent);
const holder = byId("lanes");
const COLOURS = { reference: "#0f6674", test: "#c8571b" };
const SHORTEST_S = 1;
const view = { start: 0, end: 1 };
let plots = [];
let layout = "";
let rejected = [];
let selection = null;
let isLoading = false;
let isStale = false;

function paint(plot, sides, isFirst) {
  const { ctx, bbox } = plot;
  const x = (time) => plot.valToPos(Math.min(Math.max(time, view.start), view.end), "x", true);
  const band = (start, end, colour, height = bbox.height) => {
    if (end < view.start || start > view.end) return false;
    ctx.fillStyle = colour;
    ctx.fillRect(x(start), bbox.top, Math.max(x(end) - x(start), 1), height);
    return true;
  };
  ctx.save();
  for (const each of rejected) {
    if (sides.includes(each.side)) band(each.start_s, each.end_s, "#55666f30");
  }
  for (const each of scene.stretches) {
    if (each.kind === "excluded") band(each.start_s, each.end_s, "#a82a2430");
    else if (isFirst && band(each.start_s, each.end_s, "#0f667428", 16 * devicePixelRatio)) {
      ctx.fillStyle = "#17262e";
      ctx.font = `${11 * devicePixelRatio}px sans-serif`;
      ctx.textAlign = "left";
      ctx.textBaseline = "top";
      ctx.fillText(each.label, x(each.start_s) + 4, bbox.top + 3 * devicePixelRatio);
    }
  }
  if (scene.epoch_s) band(...scene.epoch_s, "#e8b93150");
  if (selection) band(Math.min(...selection), Math.max(...selection), "#2b8fe040");
  ctx.restore();
}

function makePlot(lane, index) {
  const title = document.createElement("h2");
  title.textContent = lane.title;
  holder.append(title);
  if (!lane.lines.length) return null;
  const lines = lane.lines.map(({ side, dots }) => ({
    stroke: COLOURS[side],
    width: dots ? 0 : 1.25,
    points: { show: Boolean(dots), size: 9, fill: COLOURS[side] },
  }));
  const sides = lane.lines.map((line) => line.side);
  const options = {
    width: holder.clientWidth,
    height: 150,
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: () => [view.start, view.end] } },
    axes: [{ size: 28, stroke: "#55666f", space: 80 }, { size: 56, stroke: "#55666f", space: 24 }],
    series: [{}, ...lines],
    hooks: { drawClear: [(plot) => paint(plot, sides, index === 0)] },
  };
  return new uPlot(options, [[], ...lines.map(() => [])], holder);
}

function draw(answer) {
  rejected = answer.rejected;
  const titles = JSON.stringify([holder.clientWidth, ...answer.lanes.map((lane) => lane.title)]);
  if (titles !== layout) {
    layout = titles;
    plots.forEach((plot) => plot?.destroy());
    holder.replaceChildren();
    plots = answer.lanes.map(makePlot);
  }
  answer.lanes.forEach((lane, index) =>
    plots[index]?.setData(uPlot.join(lane.lines.map((line) => [line.times_s, line.values]))),
  );
}

function triedOffset() {
  const form = byId("offset-form");
  if (!form?.closest("details").open || form.offset_s.value === "") return {};
  return { offset_s: form.offset_s.value, drift_ppm: form.drift_ppm.value };
}

// One request at a time: a drag would otherwise queue hundreds.
async function load() {
  isStale = isLoading;
  if (isLoading) return;
  isLoading = true;
  let problem = "";
  try {
    const query = new URLSearchParams({ start_s: view.start, end_s: view.end, ...triedOffset() });
    const answer = await (await fetch(`${scene.url}?${query}`)).json();
    if (answer.error) problem = answer.error;
    else draw(answer);
  } catch {
    problem = "The plots could not be loaded. Check the connection, and reload the page.";
  }
  Object.assign(byId("overlay-message"), { textContent: problem, hidden: !problem });
  isLoading = false;
  if (isStale) load();
}

// A test series that lies far from the reference must not shrink both to nothing.
const margin = scene.end_s - scene.start_s;
const isNear = scene.test_s[0] < scene.end_s + margin && scene.test_s[1] > scene.start_s - margin;
const near = isNear ? scene.test_s : [];
const whole = [Math.min(scene.start_s, ...near), Math.max(scene.end_s, ...near)];

function show(start, end) {
  const length = Math.max(Math.min(end - start, whole[1] - whole[0]), SHORTEST_S);
  view.start = Math.max(Math.min(start, whole[1] - length), whole[0]);
  view.end = view.start + length;
  plots.forEach((plot) => plot?.setScale("x", { min: view.start, max: view.end }));
  load();
}

function pan(fraction) {
  const step = fraction * (view.end - view.start);
  show(view.start + step, view.end + step);
}

function zoom(factor, about = (view.start + view.end) / 2) {
  if (factor < 1 && view.end - view.start <= SHORTEST_S) return;
  show(about - (about - view.start) * factor, about + (view.end - about) * factor);
}

function timeAt(event) {
  const area = plots.find(Boolean).over.getBoundingClientRect();
  return view.start + ((event.clientX - area.left) / area.width) * (view.end - view.start);
}

let grabbed = null;
holder.addEventListener("pointerdown", (event) => {
  if (!plots.some(Boolean)) return;
  holder.setPointerCapture(event.pointerId);
  grabbed = { time: timeAt(event), selects: event.shiftKey && Boolean(byId("marking")) };
});
holder.addEventListener("pointermove", (event) => {
  if (!grabbed) return;
  if (grabbed.selects) {
    selection = [grabbed.time, timeAt(event)];
    plots.forEach((plot) => plot?.redraw(false));
  } else pan((grabbed.time - timeAt(event)) / (view.end - view.start));
});
holder.addEventListener("pointerup", () => {
  if (grabbed?.selects && selection) {
    byId("marking").open = true;
    byId("stretch_start_s").value = Math.min(...selection).toFixed(1);
    byId("stretch_end_s").value = Math.max(...selection).toFixed(1);
    byId("marking").scrollIntoView({ block: "nearest" });
  }
  grabbed = null;
});
holder.addEventListener("pointercancel", () => (grabbed = null));
holder.addEventListener("wheel", (event) => {
  if (!(event.ctrlKey || event.metaKey) || !plots.some(Boolean)) return;
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, timeAt(event));
});
holder.addEventListener("keydown", (event) => {
  const keys = { ArrowLeft: [pan, -0.2], ArrowRight: [pan, 0.2], "+": [zoom, 0.5], "-": [zoom, 2] };
  if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  keys[event.key][0](keys[event.key][1]);
});
for (const button of document.querySelectorAll("[data-pan], [data-zoom]")) {
  const { pan: fraction, zoom: factor } = button.dataset;
  button.addEventListener("click", () => (fraction ? pan(Number(fraction)) : zoom(Number(factor))));
}
byId("whole").addEventListener("click", () => show(...whole));
byId("offset-form")?.addEventListener("input", (event) => event.target.type === "number" && load());
byId("offset-form")?.closest("details").addEventListener("toggle", load);
addEventListener("resize", load);

if (scene.epoch_s) {
  const [start, end] = scene.epoch_s;
  const room = Math.max(Math.min(end - start, scene.longest_waveform_s - end + start) / 2, 0);
  show(start - room, end + room);
} else show(...whole);
