// Keeps what a user has typed across a reload, a time-out or a failed save.
//
// Drafts stay in this tab's session storage. They never contain passwords, and they are erased
// when the user signs out or when anyone else signs in.

const STORE = "pulsegrade drafts";
const KEEP_FOR_MS = 12 * 3600 * 1000;
const NEVER_KEPT = "[type=password], [type=hidden], [type=file], [type=submit], [type=button], "
  + "[autocomplete=one-time-code], [autocomplete$=password], [name=confirmed], [data-no-draft]";

const { user } = document.body.dataset;
const keys = new WeakMap();

const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

// The server saves the same values from one visit only once. Back and reload keep the visit.
let visit = history.state?.visit ?? newId();
const rememberVisit = (id) => history.replaceState({ ...history.state, visit: id }, "");
rememberVisit(visit);

export const currentVisit = () => visit;
export const endVisit = () => rememberVisit(newId());

function read() {
  try {
    return JSON.parse(sessionStorage.getItem(STORE)) ?? { drafts: {} };
  } catch {
    return { drafts: {} };
  }
}

function change(edit) {
  const stored = read();
  edit(stored);
  try {
    sessionStorage.setItem(STORE, JSON.stringify(stored));
  } catch {
    // Storage is full or forbidden. The values are still on the page.
  }
}

export const addressOf = (form) => new URL(form.getAttribute("action") ?? "", location.href).href.split("#")[0];
const keptFields = (form) => [...form.elements].filter((field) => field.name && field.matches("input, select, textarea") && !field.matches(NEVER_KEPT));
const isTicked = (field) => field.type === "checkbox" || field.type === "radio";

/** Hidden fields name the step, attempt or revision, so a draft never lands in another's form. */
function keyOf(form) {
  if (!keys.has(form)) {
    const hidden = form.querySelectorAll("[type=hidden]:not([name=csrfmiddlewaretoken], [name=page_visit])");
    keys.set(form, JSON.stringify([addressOf(form), form.getAttribute("id"), ...[...hidden].map((each) => each.value)]));
  }
  return keys.get(form);
}

function valuesOf(form) {
  const values = {};
  for (const field of keptFields(form)) {
    values[field.name] ??= [];
    if (field.selectedOptions && field.multiple) values[field.name].push(...[...field.selectedOptions].map((each) => each.value));
    else if (!isTicked(field) || field.checked) values[field.name].push(field.value);
  }
  return values;
}

function fill(form, values) {
  const seen = {};
  for (const field of keptFields(form)) {
    const kept = values[field.name];
    if (!kept || field.disabled || field.readOnly) continue;
    if (isTicked(field)) field.checked = kept.includes(field.value);
    else if (field.selectedOptions && field.multiple) for (const each of field.options) each.selected = kept.includes(each.value);
    else field.value = kept[seen[field.name] = (seen[field.name] ?? -1) + 1] ?? field.value;
  }
}

/** `isUnsaved` marks a draft that is restored however the user comes back to the form. */
export function keepDraft(form, isUnsaved = false) {
  if (!user || form.getAttribute("method")?.toLowerCase() !== "post" || form.matches("[data-no-draft]")) return;
  change(({ drafts }) => {
    const key = keyOf(form);
    drafts[key] = { values: valuesOf(form), visit, at: Date.now(), isUnsaved: isUnsaved || drafts[key]?.isUnsaved };
  });
}

export const dropDraft = (form) => change(({ drafts }) => delete drafts[keyOf(form)]);

function restore(form, draft) {
  const before = valuesOf(form);
  fill(form, draft.values);
  if (JSON.stringify(valuesOf(form)) === JSON.stringify(before)) return;
  rememberVisit(visit = draft.visit);
  const notice = Object.assign(document.createElement("p"), { className: "notice warning form-notice", role: "status" });
  const discard = Object.assign(document.createElement("button"), { type: "button", className: "link", textContent: "Discard" });
  notice.append("What you typed earlier has been restored. Check it before you save. ", discard);
  discard.addEventListener("click", () => {
    fill(form, before);
    dropDraft(form);
    notice.remove();
    form.dispatchEvent(new Event("draft-restored", { bubbles: true }));
  });
  form.prepend(notice);
  form.dispatchEvent(new Event("draft-restored", { bubbles: true }));
}

function start() {
  const forms = document.querySelectorAll("form[method=post i]");
  // The browser's own memory would offer one user's values to the next, or refill another step.
  if (user) for (const form of forms) form.setAttribute("autocomplete", "off");
  change((stored) => {
    if (user && stored.user !== user) Object.assign(stored, { user, drafts: {} });
    for (const [key, draft] of Object.entries(stored.drafts)) {
      if (Date.now() - draft.at > KEEP_FOR_MS) delete stored.drafts[key];
      else if (!user && draft.visit === stored.lastVisit) draft.isUnsaved = true; // a time-out interrupted it
    }
    if (user) stored.lastVisit = visit;
  });
  if (!user) return;
  const isReturn = performance.getEntriesByType("navigation")[0]?.type !== "navigate";
  const { drafts } = read();
  for (const form of forms) {
    const draft = drafts[keyOf(form)];
    if (form.querySelector(".errorlist, .notice.error:not([hidden])")) keepDraft(form);
    else if (draft && (draft.isUnsaved || isReturn)) restore(form, draft);
    else if (draft) dropDraft(form);
  }
}

document.addEventListener("input", (event) => event.target.form && keepDraft(event.target.form));
document.addEventListener("submit", (event) => {
  if (event.target.matches("#sign-out")) change((stored) => { stored.drafts = {}; });
});
document.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
  if (detail.elt.matches("form") && detail.xhr.getResponseHeader("HX-Redirect")) dropDraft(detail.elt);
});
start();
