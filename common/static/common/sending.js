// Sends forms in the background, so that the page and its values stay if the server cannot be
// reached. A form with `data-plain-submit` is left to the browser.
import { checkSignIn, goToSignIn, showConnection } from "./connection.js";
import { addressOf, currentVisit, dropDraft, endVisit, keepDraft } from "./drafts.js";

const ANSWER_WITHIN_MS = 45_000;
const KEEPALIVE_BYTES = 30_000;
const STILL_HERE = "What you typed is still here, and it is safe to try again.";

const { user, signInUrl } = document.body.dataset;
const isPost = (form) => form.getAttribute("method")?.toLowerCase() === "post";

function setHidden(form, name, value) {
  const input = form.querySelector(`[type=hidden][name="${CSS.escape(name)}"]`) ?? form.appendChild(document.createElement("input"));
  return Object.assign(input, { type: "hidden", name, value });
}

function setBusy(form, isBusy) {
  form.toggleAttribute("data-sent", isBusy);
  // Anything typed while the form is on its way would be lost.
  for (const field of form.querySelectorAll(isBusy ? "input:read-write, textarea:read-write" : "[data-was-editable]")) {
    field.readOnly = isBusy;
    field.toggleAttribute("data-was-editable", isBusy);
  }
}

function showFailure(form, text) {
  setBusy(form, false);
  const notice = Object.assign(document.createElement("p"), { className: "notice error form-notice send-failure", role: "alert" });
  notice.textContent = text;
  form.append(notice);
  notice.scrollIntoView({ block: "nearest" });
}

/** Let the browser send the form, so that it shows the answer as a page. */
function submitPlainly(form, submitter) {
  const added = submitter?.name ? form.appendChild(Object.assign(document.createElement("input"), { type: "hidden", name: submitter.name, value: submitter.value })) : null;
  const action = addressOf(form);
  if (submitter?.hasAttribute("formaction")) form.setAttribute("action", submitter.formAction);
  HTMLFormElement.prototype.submit.call(form);
  form.setAttribute("action", action);
  added?.remove();
  releaseLater(form);
}

// A form that ends in a download leaves the page in place.
const releaseLater = (form) => setTimeout(() => setBusy(form, false), 8000);

function post(form, submitter) {
  const data = new FormData(form, submitter);
  const hasFiles = form.getAttribute("enctype") === "multipart/form-data";
  const body = hasFiles ? data : new URLSearchParams(data);
  return fetch(submitter?.hasAttribute("formaction") ? submitter.formAction : addressOf(form), {
    method: "POST",
    body,
    headers: { "Form-Script": "true" },
    keepalive: !hasFiles && body.toString().length < KEEPALIVE_BYTES,
    signal: hasFiles ? null : AbortSignal.timeout(ANSWER_WITHIN_MS),
  });
}

function go(address) {
  const target = new URL(address, location.href);
  const isSamePage = target.pathname + target.search === location.pathname + location.search;
  if (!isSamePage) return location.assign(target);
  endVisit();
  location.replace(target);
  if (target.hash) location.reload();
}

async function saveDownload(response) {
  const disposition = response.headers.get("Content-Disposition");
  const encoded = disposition.match(/filename\*=utf-8''([^;]+)/i)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : disposition.match(/filename="?([^";]+)/)?.[1];
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name ?? "" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Whether the form can be sent. Checking also renews the form's CSRF token. */
async function isSignedIn() {
  const state = await checkSignIn();
  if (state === "unreachable") throw new TypeError("The server cannot be reached.");
  if (state === "signed out") goToSignIn();
  return state === "signed in";
}

async function send(form, submitter) {
  // A wrong password must be counted once, so such a form is sent only once, by the browser.
  if (form.querySelector("[type=password]")) {
    if (!await isSignedIn()) return;
    dropDraft(form);
    return submitPlainly(form, submitter);
  }
  let response = await post(form, submitter);
  if (response.status === 403 || response.headers.get("Form-Location")?.startsWith(signInUrl)) {
    if (!await isSignedIn()) return;
    response = await post(form, submitter);
  }
  if (response.status >= 500) {
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const cause = page.querySelector("main .lead")?.textContent || `The server answered with error ${response.status}.`;
    return showFailure(form, `Not saved. ${cause} ${STILL_HERE}`);
  }
  showConnection(true);
  if (response.ok || response.status === 400) dropDraft(form);
  if (response.headers.has("Form-Location")) return go(response.headers.get("Form-Location"));
  if (response.headers.get("Content-Disposition")?.startsWith("attachment")) {
    await saveDownload(response);
    return setBusy(form, false);
  }
  // Nothing was saved, so the browser can ask again for the page with the errors or the preview.
  if (!response.ok || !response.headers.has("Form-Wrote")) return submitPlainly(form, submitter);
  const html = await response.text();
  document.open();
  document.write(html);
  document.close();
}

// In the capture phase, so that forms sent by htmx or by a page's own script carry it too.
document.addEventListener("submit", ({ target: form }) => {
  if (isPost(form)) setHidden(form, "page_visit", currentVisit());
}, true);

addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (!isPost(form) || event.defaultPrevented) return;
  if (form.matches("[data-sent]")) return event.preventDefault();
  form.querySelector(".send-failure")?.remove();
  setBusy(form, true);
  if (!user || form.matches("[data-plain-submit], [target]")) return releaseLater(form);
  event.preventDefault();
  keepDraft(form, true);
  send(form, submitter).catch(() => {
    showConnection(false);
    showFailure(form, `The server did not answer, so this may not have been saved. ${STILL_HERE}`);
  });
});

addEventListener("pageshow", (event) => {
  if (event.persisted) for (const form of document.querySelectorAll("form[data-sent]")) setBusy(form, false);
});

// A poll's answer may lead to another page, which would cut off a form that is on its way.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  if (document.querySelector("form[data-sent]")) event.preventDefault();
});
