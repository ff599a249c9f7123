// One plot a channel, all on the view's time axis, with marks and corrections drawn behind the trace.
import { excluded, kinds, selection } from "./corrections.js";
import { ask, axis, brief, byId, colours, element, latestOnly, on, scene, view } from "./page.js";

const holder = byId("lanes");
const AXIS_PX = 36;
const CROWDED_PX = 18;
export let lanes = [];
/** What is drawn for a moment only: a stretch being dragged out, and where the sound has got to. */
export const passing = { stretch: null, playhead: null };

function paint(plot, channel) {
  const { ctx, bbox } = plot;
  const pixel = devicePixelRatio;
  const x = (time) => bbox.left + ((time - view.start) / view.length) * bbox.width;
  const inView = (time) => time >= view.start && time <= view.end;
  const bar = (time, colour, width, share = 1) => {
    ctx.fillStyle = colour;
    ctx.fillRect(x(time) - (width * pixel) / 2, bbox.top, width * pixel, bbox.height * share);
  };
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.fillStyle = "#55666f44";
  for (const each of passing.stretch ? [...excluded, passing.stretch] : excluded) {
    if (each.source && each.source !== channel.source) continue;
    const width = Math.max(x(each.end_s) - x(each.start_s), pixel);
    ctx.fillRect(x(each.start_s), bbox.top, width, bbox.height);
  }
  const rejected = channel.role ? scene.rejected.filter((beat) => inView(beat.time_s)) : [];
  const tintPx = Math.min(Math.max((0.12 / view.length) * (bbox.width / pixel), 1), 28);
  for (const beat of rejected) bar(beat.time_s, `${colours.rejected}33`, tintPx);
  for (const kind of kinds.filter((each) => each.channel === channel.index)) {
    const visible = kind.shown.filter(inView);
    const share = visible.length * CROWDED_PX * pixel > bbox.width ? 0.08 : 1;
    for (const time of visible) bar(time, kind.colour, 1.25, share);
    kind.times_s.forEach((time, index) => {
      if (time !== kind.shown[index]) bar(time, `${kind.colour}55`, 1.25);
    });
    if (selection.kind === kind && selection.index >= 0) {
      bar(kind.shown[selection.index], `${kind.colour}66`, 8);
    }
  }
  ctx.fillStyle = colours.rejected;
  ctx.font = `bold ${13 * pixel}px sans-serif`;
  ctx.textAlign = "center";
  ctx.textBaseline = "bottom";
  for (const beat of rejected) ctx.fillText("×", x(beat.time_s), bbox.top + bbox.height);
  if (passing.playhead !== null) bar(passing.playhead, "#2b8fe0", 2);
  ctx.restore();
}

function title(channel) {
  const facts = [channel.role, channel.unit, `${Number(channel.rate_hz.toFixed(2))} Hz`];
  const keys = kinds
    .filter((kind) => kind.channel === channel.index)
    .map((kind) => {
      const key = element("span", {}, `▍${kind.label}`);
      key.style.color = kind.colour;
      return key;
    });
  return element(
    "div",
    { className: "lane-title" },
    element("strong", {}, channel.label || `Channel ${channel.index}`),
    element("span", { className: "muted" }, facts.filter(Boolean).join(" · ")),
    ...keys,
  );
}

function valueRange(_, lowest, highest) {
  if (lowest === null) return [0, 1];
  const margin = 0.08 * (highest - lowest) || Math.abs(highest) * 0.01 || 1;
  return [lowest - margin, highest + margin];
}

function makeLane(channel, height, isLast) {
  const box = element("div", {}, title(channel));
  holder.append(box);
  const inSeconds = (plot, ticks) => brief(plot, ticks).map((text) => `${text} s`);
  const options = {
    width: holder.clientWidth,
    height: height + (isLast ? AXIS_PX : 0),
    padding: [6, 20, isLast ? 0 : 6, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, range: () => [view.start, view.end] }, y: { range: valueRange } },
    axes: [
      axis({ space: 90, size: isLast ? AXIS_PX : 0, values: isLast ? inSeconds : () => [] }),
      axis({ size: 64, space: 28, values: brief }),
    ],
    series: [{}, { stroke: colours.trace, width: 1 }],
    hooks: { drawAxes: [(plot) => paint(plot, channel)] },
  };
  return { channel, box, plot: new uPlot(options, [[0], [null]], box) };
}

const load = latestOnly(async () => {
  const asked = lanes;
  if (!asked.length) return;
  const columns = Math.min(Math.max(Math.round(holder.clientWidth), 100), 4000);
  const channels = asked.map((lane) => lane.channel);
  const { traces } = await (await ask("samples", channels, { columns })).json();
  if (asked !== lanes) return;
  traces.forEach(({ start_s, step_s, values }, index) => {
    const times = values.map((_, sample) => start_s + sample * step_s);
    lanes[index].plot.setData(values.length ? [times, values] : [[0], [null]]);
  });
  holder.dataset.loaded = `${view.start.toFixed(3)}-${view.end.toFixed(3)}`;
});

export function buildLanes() {
  for (const lane of lanes) lane.plot.destroy();
  holder.replaceChildren();
  const shown = scene.channels.filter((channel) => channel.shown);
  const height = Math.round(Math.min(Math.max(400 / shown.length, 105), 280));
  lanes = shown.map((channel, index) => makeLane(channel, height, index === shown.length - 1));
  load();
}

export function repaint() {
  for (const { plot } of lanes) plot.redraw(false);
}

on("marks", repaint);
on("filter", load);
on("view", () => {
  for (const { plot } of lanes) plot.setScale("x", { min: view.start, max: view.end });
  load();
});
