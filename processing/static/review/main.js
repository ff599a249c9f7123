// Buttons, keys and lists of the review page.
import { canCorrect, exclude, kinds, moveSelected, reveal, select, selection } from "./corrections.js";
import { togglePlayback } from "./details.js";
import { buildLanes } from "./lanes.js";
import { inView, openingLength, selectedTime, viewCommands, wireButtons } from "./navigation.js";
import { byId, clamp, element, notify, on, say, scene, seconds, view } from "./page.js";

const holder = byId("lanes");
const LISTED_AT_ONCE = 200;
const channelOf = (kind) => scene.channels.find((channel) => channel.index === kind.channel);

function stepMark(step) {
  const { kind, index } = selection;
  if (!kind) return;
  const first = kind.shown.findIndex((time) => time >= view.start);
  const next = inView(selectedTime()) ? index + step : first < 0 ? Infinity : first;
  select(kind, clamp(next, 0, kind.shown.length - 1));
  if (!inView(selectedTime())) view.centre(selectedTime());
}

let rejectedIndex = -1;
function showRejected(index) {
  const beat = scene.rejected[(rejectedIndex = index % scene.rejected.length || 0)];
  if (!beat) return say("No beat was rejected.");
  reveal(beat.time_s);
  say(`Rejected at ${seconds(beat.time_s)}: ${beat.reason}.`);
}

function excludeTyped() {
  const [start, end] = [byId("exclude-start"), byId("exclude-end")];
  const added = exclude(start.valueAsNumber, end.valueAsNumber, byId("exclude-source").value);
  const advice = `Give a start and a later end, between 0 and ${seconds(scene.end_s)}.`;
  byId("exclude-problem").textContent = added ? "" : advice;
  if (added) start.value = end.value = "";
}

const commands = {
  ...viewCommands,
  nextMark: () => stepMark(1),
  previousMark: () => stepMark(-1),
  nextKind() {
    if (!kinds.length) return;
    select(kinds[(kinds.indexOf(selection.kind) + 1) % kinds.length], -1);
    stepMark(1);
  },
  nudgeEarlier: () => moveSelected(selectedTime() - 0.001),
  nudgeLater: () => moveSelected(selectedTime() + 0.001),
  nextRejected: () => showRejected(rejectedIndex + 1),
  excludeView: () => canCorrect && exclude(view.start, view.end, byId("exclude-source").value),
  excludeTyped,
  play: togglePlayback,
};
const KEYS = {
  arrowleft: "earlier", arrowright: "later", home: "showStart", end: "showEnd",
  "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", 0: "showAll",
  n: "nextMark", p: "previousMark", k: "nextKind", r: "nextRejected", x: "excludeView", " ": "play",
};
const SHIFTED_KEYS = { arrowleft: "nudgeEarlier", arrowright: "nudgeLater" };

function wireCommands() {
  wireButtons(commands);
  holder.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    const command = (event.shiftKey && SHIFTED_KEYS[key]) || KEYS[key];
    if (!command || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    commands[command]();
  });
}

function wireView() {
  const position = byId("position");
  position.addEventListener("input", () => view.show(position.value * (scene.end_s - view.length)));
  on("view", () => {
    position.disabled = view.length >= scene.end_s;
    position.value = position.disabled ? 0 : view.start / (scene.end_s - view.length);
  });
  for (const channel of scene.channels) {
    const box = element("input", { type: "checkbox", checked: channel.shown });
    box.onchange = () => {
      channel.shown = box.checked;
      buildLanes();
    };
    byId("channel-choices").append(element("label", {}, box, ` ${channel.label}`));
  }
  byId("no-rumble")?.addEventListener("change", () => notify("filter"));
}

function wireMarks() {
  const [chooser, time] = [byId("kind"), byId("mark-time")];
  chooser.append(...kinds.map((kind) => new Option(`${kind.label} on ${channelOf(kind).label}`)));
  chooser.addEventListener("change", () => select(kinds[chooser.selectedIndex], -1));
  time?.addEventListener("change", () => moveSelected(time.valueAsNumber));
  on("marks", () => {
    chooser.selectedIndex = kinds.indexOf(selection.kind);
    if (!time) return;
    byId("mark-tools").hidden = selection.index < 0 || !selection.kind.movable;
    time.value = selectedTime()?.toFixed(4) ?? "";
  });
}

function wireCorrections() {
  for (const tool of document.getElementsByName("tool")) {
    tool.onchange = () => (holder.dataset.tool = tool.value);
    if (tool.checked) tool.onchange();
  }
  const sources = [...new Set(scene.channels.map((channel) => channel.source))].filter(Boolean);
  byId("exclude-source").append(new Option("in every file", ""), ...sources.map((s) => new Option(s)));
  byId("exclude-source").hidden = sources.length < 2;
  byId("corrections").querySelector(".stretch").addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target.type !== "number") return;
    event.preventDefault();
    excludeTyped();
  });
  // A stretch that was typed but not added must not be dropped in silence.
  byId("corrections").addEventListener("submit", (event) => {
    const typed = () => byId("exclude-start").value || byId("exclude-end").value;
    if (typed()) excludeTyped();
    if (typed()) event.preventDefault();
  });
}

function listRejected(from) {
  const item = (onclick, ...texts) => {
    const parts = texts.map((text) => element("span", {}, text));
    return element("li", {}, element("button", { type: "button", className: "link", onclick }, ...parts));
  };
  const beats = scene.rejected.slice(from, from + LISTED_AT_ONCE);
  byId("rejected").append(
    ...beats.map((beat, at) => item(() => showRejected(from + at), seconds(beat.time_s), beat.reason)),
  );
  const left = scene.rejected.length - from - beats.length;
  if (!left) return;
  const more = item(() => (more.remove(), listRejected(from + beats.length)), "More", `${left} further beats`);
  byId("rejected").append(more);
}

wireCommands();
wireView();
if (kinds.length) wireMarks();
if (canCorrect) wireCorrections();
listRejected(0);

// The page reloads after a rerun, and should come back to the place under review.
const place = `review:${byId("viewer").dataset.base}`;
const [start, length] = JSON.parse(sessionStorage.getItem(place)) ?? [];
on("view", () => sessionStorage.setItem(place, JSON.stringify([view.start, view.length])));
view.show(start ?? 0, length ?? openingLength);
