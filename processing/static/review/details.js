// One channel of the stretch in view: its beats overlaid, its spectrum and its sound.
import { selection } from "./corrections.js";
import { passing, repaint } from "./lanes.js";
import { ask, axis, brief, byId, colours, latestOnly, on, say, scene, view } from "./page.js";

const chooser = byId("detail-channel");
const plots = new Map();
const chosen = () => scene.channels[chooser.selectedIndex];

function beatsChart({ offsets_ms, beats, rejected, median, in_view }) {
  const line = (isRejected) => ({ stroke: isRejected ? `${colours.rejected}99` : "#55666f44" });
  return {
    caption: `${beats.length} of ${in_view}, at ${selection.kind.label}; median bold, rejected red`,
    data: [offsets_ms, ...beats, median],
    series: [...rejected.map(line), { stroke: "#0f6674", width: 2.5 }],
    x: { label: "ms from the mark" },
    // One noisy beat must not flatten the others.
    ignored: rejected.every(Boolean) ? [] : rejected,
  };
}

function spectrumChart({ frequencies_hz, power_db, duration_s }) {
  const decades = (_, ticks) => ticks.map((tick) => (/^(0\.0*)?[13]0*$/.test(tick) ? tick : null));
  return {
    caption: `power density in dB, over ${duration_s.toFixed(1)} s`,
    data: [frequencies_hz, power_db],
    series: [{ stroke: "#0f6674", width: 1.25 }],
    scale: { distr: 3, range: (_, lowest, highest) => [lowest, highest] },
    x: { label: "Hz", filter: decades },
  };
}

async function draw(id, chartOf, extra) {
  const [caption, box] = [byId(id).querySelector("small"), byId(id).querySelector("div")];
  const chart = await ask(id, [chosen()], extra)
    .then(async (response) => chartOf(await response.json()))
    .catch((error) => ({ caption: error.message }));
  caption.textContent = chart.caption;
  plots.get(id)?.destroy();
  plots.delete(id);
  if (!chart.data) return;
  const options = {
    width: box.clientWidth,
    height: 240,
    legend: { show: false },
    cursor: { show: false },
    scales: { x: { time: false, ...chart.scale } },
    axes: [
      axis({ size: 26, labelSize: 18, labelFont: "12px sans-serif", values: brief, ...chart.x }),
      axis({ size: 64, values: brief }),
    ],
    series: [{}, ...chart.series.map((each, at) => ({ ...each, auto: !chart.ignored?.[at] }))],
  };
  plots.set(id, new uPlot(options, chart.data, box));
}

const load = latestOnly(() =>
  Promise.all([
    draw("beats", beatsChart, { event: selection.kind?.name ?? "" }),
    draw("spectrum", spectrumChart),
  ]),
);

let timer;
function refreshDetails() {
  byId("play").disabled = !chosen().audible;
  clearTimeout(timer);
  timer = setTimeout(load, 250);
}

let audio = null;

function stop() {
  audio?.close();
  audio = passing.playhead = null;
  byId("play").textContent = "Play";
  repaint();
}

/** Through Web Audio, since Safari plays no file from a server without range requests. */
export async function togglePlayback() {
  if (audio) return stop();
  const context = (audio = new AudioContext());
  const start = view.start;
  byId("play").textContent = "Stop";
  try {
    const file = await (await ask("sound", [chosen()])).arrayBuffer();
    const buffer = await context.decodeAudioData(file);
    if (audio !== context) return;
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.onended = () => audio === context && stop();
    source.start();
    say(`Playing ${buffer.duration.toFixed(1)} s. The sounds are deep: use headphones.`);
    const offset = start - context.currentTime;
    const follow = () => {
      if (audio !== context) return;
      passing.playhead = offset + context.currentTime;
      repaint();
      requestAnimationFrame(follow);
    };
    follow();
  } catch (error) {
    if (audio !== context) return;
    stop();
    say(error.message, true);
  }
}

chooser.append(...scene.channels.map((each) => new Option(each.label || `Channel ${each.index}`)));
const heard = scene.channels.findIndex((each) => each.is_microphone);
chooser.selectedIndex = Math.max(heard, 0);
chooser.addEventListener("change", refreshDetails);
for (const change of ["view", "filter", "resize"]) on(change, refreshDetails);
let alignedOn = selection.kind;
on("marks", () => {
  if (alignedOn !== selection.kind) refreshDetails();
  alignedOn = selection.kind;
});
