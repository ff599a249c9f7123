// What every part of the review page shares: its data, the stretch in view, and the server.

export const byId = (id) => document.getElementById(id);
export const scene = JSON.parse(byId("scene").textContent);
export const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);
export const seconds = (time) => `${time.toFixed(3)} s`;
export const colours = { trace: "#17262e", rejected: "#a82a24", axis: "#55666f", grid: "#e9eef0" };

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function axis(options) {
  const line = { stroke: colours.grid, width: 1 };
  return { stroke: colours.axis, grid: line, ticks: { ...line, size: 4 }, ...options };
}

export const brief = (_, ticks) =>
  ticks.map((tick) => {
    if (tick === null) return "";
    const extreme = Math.abs(tick) >= 1e7 || (Math.abs(tick) < 1e-4 && tick !== 0);
    return extreme ? tick.toExponential(1) : String(Number(tick.toPrecision(7)));
  });

export function say(text, isProblem = false) {
  byId("status").textContent = text;
  byId("status").classList.toggle("problem", isProblem);
}

export const notify = (change) => document.dispatchEvent(new Event(`review:${change}`));
export const on = (change, listener) => document.addEventListener(`review:${change}`, listener);

const SHORTEST_S = 0.05;
export const view = {
  start: 0,
  end: scene.end_s,
  get length() {
    return this.end - this.start;
  },
  show(start, length = this.length) {
    length = clamp(length, Math.min(SHORTEST_S, scene.end_s), scene.end_s);
    this.start = clamp(start, 0, scene.end_s - length);
    this.end = this.start + length;
    notify("view");
  },
  zoom(factor, around = this.start + this.length / 2) {
    const length = Math.max(this.length * factor, SHORTEST_S);
    this.show(around - ((around - this.start) * length) / this.length, length);
  },
  centre(time, length = this.length) {
    this.show(time - length / 2, length);
  },
};

/** Fetch something about the stretch in view. A refusal throws with words for the user. */
export async function ask(what, channels, extra = {}) {
  const { base, analysis } = byId("viewer").dataset;
  const query = new URLSearchParams({ analysis, start_s: view.start, end_s: view.end, ...extra });
  for (const channel of channels) query.append("channel", channel.index);
  if (what !== "spectrum" && byId("no-rumble")?.checked) {
    for (const each of channels) if (each.is_microphone) query.append("without_rumble", each.index);
  }
  const response = await fetch(`${base}${what}/?${query}`).catch(() => {
    throw new Error("The server does not answer. Your corrections are still on this page.");
  });
  if (response.redirected) throw new Error("You were signed out. Sign in again in another tab.");
  if (response.status === 400) throw new Error((await response.json()).problem);
  if (!response.ok) throw new Error(`The server answered with error ${response.status}.`);
  return response;
}

/** Run one at a time; calls that come meanwhile are answered by one more run. */
export function latestOnly(task) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await task().catch((error) => say(error.message, true));
    }
    running = false;
  };
}
