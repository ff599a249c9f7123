// The state of the connection, and the warning before the inactivity time-out.

const CHECK_EVERY_MS = 30_000;
const RETRY_EVERY_MS = 3_000;
const ANSWER_WITHIN_MS = 8_000;
const WARNING_S = 120;

const { user, secondsLeft, idleSeconds, statusUrl, signInUrl } = document.body.dataset;
const element = (id) => document.getElementById(id);

let expiresAt = Date.now() + secondsLeft * 1000;
let checkedAt = Date.now();
let isConnected = true;
let isActive = false;
let pendingCheck = null;

export function showConnection(connected) {
  isConnected = connected;
  const state = element("connection-state");
  if (!state) return;
  state.hidden = false;
  state.textContent = connected ? "Connected" : "Offline";
  state.classList.toggle("lost", !connected);
  element("connection-lost").hidden = connected;
}

/** Asks the server. Resolves to "signed in", "signed out" or "unreachable". */
export function checkSignIn() {
  pendingCheck ??= askServer().finally(() => {
    pendingCheck = null;
    checkedAt = Date.now();
  });
  return pendingCheck;
}

async function askServer() {
  // The server takes a request with this header for a poll, which does not count as activity.
  const headers = isActive ? {} : { "HX-Request": "true" };
  isActive = false;
  let status = null;
  try {
    const signal = AbortSignal.timeout(ANSWER_WITHIN_MS);
    const response = await fetch(statusUrl, { headers, signal, redirect: "manual" });
    const isSignedOut = response.type === "opaqueredirect" || response.headers.has("HX-Refresh");
    if (!isSignedOut) status = await response.json();
    if (status && !response.ok) throw new Error(response.statusText);
  } catch {
    showConnection(false);
    return "unreachable";
  }
  showConnection(true);
  // Someone else may have signed in from another tab. This page must not act in their name.
  if (String(status?.user) !== user) return "signed out";
  expiresAt = Date.now() + status.seconds_left * 1000;
  for (const input of document.querySelectorAll("[name=csrfmiddlewaretoken]")) input.value = status.csrf_token;
  return "signed in";
}

export function goToSignIn() {
  const next = encodeURIComponent(location.pathname + location.search);
  location.assign(`${signInUrl}?next=${next}`);
}

async function check() {
  const isSending = () => document.querySelector("form[data-sent], form.htmx-request");
  if (await checkSignIn() === "signed out" && !isSending()) goToSignIn();
  showTimeLeft();
}

function showTimeLeft() {
  const left = Math.max(0, Math.ceil((expiresAt - Date.now()) / 1000));
  // While offline the page cannot leave, so it hides its content from the next person instead.
  const isHidden = left === 0 && !isConnected;
  document.body.classList.toggle("timed-out", isHidden);
  element("timed-out").hidden = !isHidden;
  if (isHidden) element("connection-lost").hidden = true;
  const warning = element("time-out-warning");
  warning.hidden = isHidden || left > Math.min(WARNING_S, idleSeconds / 2);
  warning.querySelector("[role=timer]").textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
}

function tick() {
  showTimeLeft();
  const isUrgent = !isConnected || Date.now() >= expiresAt || (isActive && !element("time-out-warning").hidden);
  if (!pendingCheck && Date.now() - checkedAt >= (isUrgent ? RETRY_EVERY_MS : CHECK_EVERY_MS)) check();
}

if (user) {
  showConnection(navigator.onLine);
  setInterval(tick, 1000);
  addEventListener("offline", () => showConnection(false));
  addEventListener("online", check);
  addEventListener("pageshow", (event) => event.persisted && check());
  document.addEventListener("visibilitychange", () => document.hidden || check());
  document.addEventListener("htmx:sendError", () => showConnection(false));
  // Typing is activity, so a long form does not time out.
  document.addEventListener("input", (event) => { isActive ||= event.isTrusted; });
  document.addEventListener("click", async (event) => {
    if (!event.target.closest("#time-out-warning button")) return;
    await pendingCheck;
    isActive = true;
    check();
  });
}
