// The live page: polls traces and figures until the capture ends. The space bar stops it.
import { Traces } from "./traces.js";

const TRACES_EVERY_MS = 100;
const RETRY_MS = 1000;
const PATIENCE_MS = 4000;
const FIGURES_PATIENCE_MS = 60000;
const FIRST_SIGNAL_MS = 4000;
// Marks a request as the page's own, which keeps no idle sign-in alive.
const POLLING = { "HX-Request": "true" };

const element = (id) => document.getElementById(id);
const live = element("live").dataset;
const traces = new Traces(element("traces"), Number(live.shownS));
const stopForm = element("stop");
let isOpen = true;
let isFlowing = false;

function showFigure(id, value, detail = "", look = "") {
  const card = element(id);
  card.hidden = false;
  card.querySelector("strong").textContent = value;
  const small = card.querySelector("small");
  if (small.textContent !== detail) small.textContent = detail;
  for (const name of ["good", "warn", "bad"]) card.classList.toggle(name, name === look);
}

function clearFigures() {
  for (const id of ["pwv", "cuff", "heart-rate"]) if (!element(id).hidden) showFigure(id, "–");
}

function showState(state) {
  isOpen = state.open;
  isFlowing = !state.silent;
  element("offline").hidden = true;
  element("silent").hidden = !isOpen || isFlowing || performance.now() < FIRST_SIGNAL_MS;
  element("hint").textContent = state.hint && `It seems that ${state.hint}.`;
  if (!isOpen) stopForm?.remove();
  else if (!isFlowing) clearFigures();
  if (!state.channels?.length) return;
  traces.add(state);
  const { volts, low } = state.battery;
  const charge = volts === null ? "–" : `${volts.toFixed(2)} V`;
  showFigure("battery", charge, low ? "Low" : volts === null ? "Not reported" : "", low ? "bad" : "");
  showFigure("lost", state.lost_frames, "", state.lost_frames ? "warn" : "");
  const seconds = Math.floor(state.seconds);
  showFigure("elapsed", `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`);
  element("simulated").hidden = !state.simulated;
  element("notes").textContent = state.notes.map((note) => `Note: ${note}.`).join(" ");
}

function showPwv({ ptt_ms: ptt, pwv_m_s: speed, sd_percent: sd, beats, stable, reason }) {
  if (ptt === null) return showFigure("pwv", "–", `Not yet: ${reason}`);
  const value = speed === null ? `${ptt.toFixed(1)} ms` : `${speed.toFixed(2)} m/s`;
  const time = speed === null ? "no path length" : `${ptt.toFixed(1)} ms`;
  const detail = `${stable ? "Stable" : "Not stable"}: ${time}, SD ${sd.toFixed(1)} % over ${beats} beats`;
  showFigure("pwv", value, detail, stable ? "good" : "");
}

function showFigures({ heart_rate_bpm: rate, pwv, cuff }) {
  if (!isOpen || !isFlowing) return;
  showFigure("heart-rate", rate === null ? "–" : `${Math.round(rate)} bpm`);
  if (pwv) showPwv(pwv);
  if (cuff) {
    const fall = cuff.deflation_mmhg_s;
    const speed = `${Math.abs(fall).toFixed(1)} mmHg/s`;
    const detail = Math.abs(fall) < 0.3 ? "Steady" : `${fall > 0 ? "Deflating" : "Inflating"} at ${speed}`;
    showFigure("cuff", `${Math.round(cuff.pressure_mmhg) || 0} mmHg`, detail);
  }
}

function showOffline(error) {
  isFlowing = false;
  element("offline").hidden = false;
  element("offline-cause").textContent = error.cause ?? "";
  traces.darken();
  clearFigures();
}

async function fetchJson(url, patienceMs) {
  const response = await fetch(url, { headers: POLLING, signal: AbortSignal.timeout(patienceMs) });
  if (response.redirected || response.headers.has("HX-Redirect")) {
    throw new Error("signed out", { cause: "You are signed out; reload the page." });
  }
  const body = await response.json();
  if (!response.ok) throw new Error("refused", { cause: body.detail });
  return body;
}

async function repeat(everyMs, step, onError) {
  while (isOpen) {
    let due = performance.now() + everyMs;
    await step().catch((error) => {
      onError(error);
      due += RETRY_MS;
    });
    await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
  }
}

async function stop(event) {
  event.preventDefault();
  const button = stopForm.querySelector("button");
  if (button.disabled) return;
  const label = button.textContent;
  [button.disabled, button.textContent] = [true, "Stopping…"];
  const request = { method: "POST", headers: POLLING, body: new FormData(stopForm) };
  const response = await fetch(stopForm.action, request).catch(() => null);
  if (response?.status !== 204) [button.disabled, button.textContent] = [false, label];
}

if (stopForm) {
  stopForm.addEventListener("submit", stop);
  document.addEventListener("keydown", (event) => {
    if (event.code === "Space" && isOpen && !event.target.matches("input, textarea")) stop(event);
  });
}
repeat(
  TRACES_EVERY_MS,
  () => fetchJson(`${live.traces}?from=${traces.nextBin}`, PATIENCE_MS).then(showState),
  showOffline,
);
repeat(
  1000 * live.figuresEveryS,
  () => fetchJson(live.figures, FIGURES_PATIENCE_MS).then(showFigures),
  clearFigures,
);
