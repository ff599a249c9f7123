// The marks, and the reviewer's corrections on their way into the form.
import { byId, clamp, element, notify, say, scene, seconds, view } from "./page.js";

const form = byId("corrections");
const MARK_COLOURS = ["#0072b2", "#c25400", "#00805c", "#9b4d96", "#6b5b00", "#444"];
const SAME_S = 1e-6;
const CLEARANCE_S = 0.002;

function listIn(text) {
  try {
    const list = JSON.parse(text);
    return Array.isArray(list) ? list : [];
  } catch {
    return [];
  }
}

export const canCorrect = Boolean(form);
export const excluded = listIn(form ? form.excluded.value : byId("saved-excluded").textContent);
const moves = form ? listIn(form.moved_marks.value) : [];
const labels = [...new Set(scene.events.map((kind) => kind.label))];

/** Each kind of mark. `times_s` are the analysis's own; `shown` follow the unsaved moves. */
export const kinds = scene.events.map((kind) => ({
  ...kind,
  colour: MARK_COLOURS[labels.indexOf(kind.label) % MARK_COLOURS.length],
  shown: [...kind.times_s],
}));
export const selection = { kind: kinds[0], index: -1 };

const startsAt = (kind, time) => (move) =>
  move.event === kind.name && Math.abs(move.from_s - time) < SAME_S;

function changed() {
  for (const kind of kinds) kind.shown = [...kind.times_s];
  for (const move of moves) {
    const kind = kinds.find((each) => each.name === move.event);
    const index = kind?.shown.findIndex((time) => startsAt(kind, time)(move)) ?? -1;
    if (index >= 0) kind.shown[index] = move.to_s;
  }
  if (form) {
    form.excluded.value = JSON.stringify(excluded);
    form.moved_marks.value = JSON.stringify(moves);
    byId("correction-list").replaceChildren(
      ...excluded.map((each) => row(excluded, each, describeStretch(each), each.start_s)),
      ...moves.map((each) => row(moves, each, describeMove(each), each.to_s)),
    );
  }
  notify("marks");
}

const describeStretch = ({ start_s, end_s, source }) =>
  `Exclude ${seconds(start_s)} to ${seconds(end_s)}${source ? ` of ${source}` : ""}`;

function describeMove({ event, from_s, to_s }) {
  const label = kinds.find((kind) => kind.name === event)?.label ?? event;
  return `${label}: move ${seconds(from_s)} to ${seconds(to_s)}`;
}

function row(list, correction, text, time) {
  const show = element("button", { type: "button", className: "link" }, text);
  show.onclick = () => reveal(time);
  const remove = element("button", { type: "button", className: "button small" }, "Remove");
  remove.ariaLabel = `Remove: ${text}`;
  remove.onclick = () => {
    list.splice(list.indexOf(correction), 1);
    changed();
    byId("exclude-start").focus({ preventScroll: true });
  };
  return element("li", {}, show, remove);
}

export function reveal(time) {
  view.centre(time, Math.min(view.length, 6));
  byId("viewer").scrollIntoView({ block: "nearest" });
}

export function exclude(from, to, source) {
  const [start_s, end_s] = [from, to].map((time) => Number(clamp(time, 0, scene.end_s).toFixed(3)));
  if (!form || !(start_s < end_s)) return false;
  excluded.push({ start_s, end_s, source });
  changed();
  say(`${describeStretch(excluded.at(-1))}. Analyse again to apply it.`);
  return true;
}

export function select(kind, index) {
  Object.assign(selection, { kind, index });
  notify("marks");
  if (index < 0) return;
  say(`${kind.label}, ${index + 1} of ${kind.shown.length}, at ${seconds(kind.shown[index])}.`);
}

/** A mark stays between its neighbours. */
export function moveSelected(time) {
  const { kind, index } = selection;
  if (!form || index < 0 || !Number.isFinite(time)) return;
  if (!kind.movable) return say(`${kind.label} follow from other marks and cannot be moved.`, true);
  const earliest = (kind.shown[index - 1] ?? 0) + CLEARANCE_S;
  const latest = (kind.shown[index + 1] ?? scene.end_s) - CLEARANCE_S;
  const from_s = kind.times_s[index];
  const move = { event: kind.name, from_s, to_s: Number(clamp(time, earliest, latest).toFixed(4)) };
  // The last move from here is unsaved, unless a saved one later brought the mark back.
  const earlier = moves.findLastIndex(startsAt(kind, from_s));
  const cameBack = moves.slice(earlier + 1).some((each) => Math.abs(each.to_s - from_s) < SAME_S);
  if (earlier >= 0 && !cameBack) moves.splice(earlier, 1);
  if (Math.abs(move.to_s - from_s) >= 1e-4) moves.push(move);
  changed();
  say(`${describeMove(move)}. Analyse again to apply it.`);
}

changed();
if (form) {
  const draft = () => form.excluded.value + form.moved_marks.value;
  const saved = draft();
  addEventListener("beforeunload", (event) => {
    if (draft() !== saved && !form.dataset.sent) event.preventDefault();
  });
}
