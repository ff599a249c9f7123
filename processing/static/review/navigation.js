// Moving the view: shared by the review page and the preview on a recording's page.
import { selection } from "./corrections.js";
import { buildLanes } from "./lanes.js";
import { byId, notify, on, scene, view } from "./page.js";
import "./pointer.js";

const WHOLE_UP_TO_S = 120;
export const openingLength = scene.end_s <= WHOLE_UP_TO_S ? scene.end_s : 20;
export const selectedTime = () => selection.kind?.shown[selection.index];
export const inView = (time) => time >= view.start && time <= view.end;

const zoomAtMark = (factor) => view.zoom(factor, inView(selectedTime()) ? selectedTime() : undefined);
export const viewCommands = {
  earlier: () => view.show(view.start - view.length / 4),
  later: () => view.show(view.start + view.length / 4),
  zoomIn: () => zoomAtMark(0.5),
  zoomOut: () => zoomAtMark(2),
  showAll: () => view.show(0, scene.end_s),
  showStart: () => view.show(0),
  showEnd: () => view.show(scene.end_s),
};

export function wireButtons(commands) {
  for (const button of document.querySelectorAll("[data-command]")) {
    button.addEventListener("click", () => commands[button.dataset.command]());
  }
}

on("view", () => {
  const digits = view.length < 5 ? 3 : 1;
  byId("span").value = `${view.start.toFixed(digits)} to ${view.end.toFixed(digits)} s`;
});

let width = 0;
new ResizeObserver(() => {
  if (width === byId("lanes").clientWidth) return;
  width = byId("lanes").clientWidth;
  requestAnimationFrame(buildLanes);
  notify("resize");
}).observe(byId("lanes"));
