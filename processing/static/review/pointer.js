// Mouse, pen and fingers on the lanes.
import { exclude, kinds, moveSelected, select } from "./corrections.js";
import { lanes, passing, repaint } from "./lanes.js";
import { byId, say, scene, seconds, view } from "./page.js";

const holder = byId("lanes");
const STILL_PX = 4;
const pointers = new Map();
let drag = null;

const area = () => lanes[0].plot.over.getBoundingClientRect();
const secondsPerPixel = () => view.length / area().width;
const timeAt = (x) => view.start + (x - area().left) * secondsPerPixel();

function nearestMark(channel, time, reach) {
  let best = null;
  for (const kind of kinds.filter((each) => each.channel === channel.index)) {
    kind.shown.forEach((at, index) => {
      const distance = Math.abs(at - time);
      if (distance <= (best?.distance ?? reach)) best = { kind, index, at, distance };
    });
  }
  return best;
}

function pinch(event) {
  const [a, b] = [...pointers.values()];
  pointers.set(event.pointerId, event.clientX);
  const [c, d] = [...pointers.values()];
  if (Math.min(Math.abs(a - b), Math.abs(c - d)) < 20) return;
  view.zoom(Math.abs(a - b) / Math.abs(c - d), timeAt((a + b) / 2));
  view.show(view.start - ((c + d - a - b) / 2) * secondsPerPixel());
}

function endDrag() {
  drag = passing.stretch = null;
  repaint();
}

holder.addEventListener("pointerdown", (event) => {
  const lane = lanes.find((each) => each.box.contains(event.target));
  if (!lane || event.button !== 0) return;
  holder.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event.clientX);
  if (pointers.size > 1) return endDrag();
  const time = timeAt(event.clientX);
  const reach = (event.pointerType === "touch" ? 22 : 10) * secondsPerPixel();
  const mark = nearestMark(lane.channel, time, reach);
  drag = { x: event.clientX, time, reach, mark, channel: lane.channel, moved: false };
});

holder.addEventListener("pointermove", (event) => {
  if (!pointers.has(event.pointerId)) return;
  if (pointers.size > 1) return pinch(event);
  pointers.set(event.pointerId, event.clientX);
  if (!drag || (!drag.moved && Math.abs(event.clientX - drag.x) < STILL_PX)) return;
  drag.moved = true;
  const time = timeAt(event.clientX);
  if (holder.dataset.tool === "exclude") {
    const [start_s, end_s] = [drag.time, time].sort((a, b) => a - b);
    passing.stretch = { start_s, end_s, source: drag.channel.source };
    repaint();
  } else if (holder.dataset.tool === "move" && drag.mark) {
    select(drag.mark.kind, drag.mark.index);
    moveSelected(drag.mark.at + time - drag.time);
  } else {
    view.show(view.start + drag.time - time);
  }
});

holder.addEventListener("pointerup", (event) => {
  pointers.delete(event.pointerId);
  if (passing.stretch) {
    const { start_s, end_s, source } = passing.stretch;
    exclude(start_s, end_s, source);
  } else if (drag && !drag.moved) {
    if (drag.mark) select(drag.mark.kind, drag.mark.index);
    const beat = scene.rejected.find((each) => Math.abs(each.time_s - drag.time) <= drag.reach);
    if (beat) say(`Rejected at ${seconds(beat.time_s)}: ${beat.reason}.`);
  }
  endDrag();
});

holder.addEventListener("pointercancel", (event) => {
  pointers.delete(event.pointerId);
  endDrag();
});

holder.addEventListener("dblclick", (event) => lanes.length && view.zoom(0.4, timeAt(event.clientX)));

holder.addEventListener("wheel", (event) => {
  const zooms = event.ctrlKey || event.metaKey;
  if (!lanes.length || !(zooms || Math.abs(event.deltaX) > Math.abs(event.deltaY))) return;
  event.preventDefault();
  if (zooms) view.zoom(Math.exp(Math.max(Math.min(event.deltaY, 40), -40) / 120), timeAt(event.clientX));
  else view.show(view.start + event.deltaX * secondsPerPixel());
}, { passive: false });
