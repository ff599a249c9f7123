// Progress, early size checks and the preview of an upload. The form works without this.
"use strict";

(() => {
  const form = document.getElementById("upload");
  if (!form) return;
  const input = form.elements.files;
  const problem = document.getElementById("upload-problem");
  const progress = document.getElementById("upload-progress");

  function showProblem(text) {
    problem.textContent = text;
    problem.hidden = !text;
  }

  function excess() {
    const { maxBytes, maxFiles } = form.dataset;
    if (input.files.length > maxFiles) return `Choose at most ${maxFiles} files at a time.`;
    let total = 0;
    const last = [...input.files].find((file) => (total += file.size) > maxBytes);
    return last ? `${last.name} takes the upload over the limit of ${maxBytes / 2 ** 30} GB.` : "";
  }

  async function preview() {
    const body = new FormData(form);
    body.delete("files");
    body.set("names", [...input.files].map((file) => file.name).join("/"));
    const answer = await fetch(form.dataset.preview, { method: "POST", body });
    if (answer.ok && !answer.redirected) document.getElementById("places").innerHTML = await answer.text();
  }

  form.addEventListener("change", () => {
    input.setCustomValidity(excess());
    showProblem(excess());
    if (form.dataset.preview) preview();
  });

  form.addEventListener("htmx:beforeSend", (event) => {
    showProblem("");
    progress.hidden = false;
    event.detail.xhr.upload.addEventListener("progress", (sent) => {
      progress.firstElementChild.value = sent.loaded / sent.total;
    });
  });

  // This event is sent to the part that would be swapped.
  form.addEventListener("htmx:beforeSwap", ({ detail }) => {
    const page = new DOMParser().parseFromString(detail.serverResponse, "text/html");
    detail.shouldSwap = page.getElementById("upload-fields") !== null;
    detail.isError = false;
    if (detail.shouldSwap) return;
    const cause = page.querySelector("input[type=password]")
      ? "You were signed out. Sign in again in another tab, then reload this page."
      : page.querySelector("main .lead")?.textContent || `The server answered ${detail.xhr.status}.`;
    showProblem(`The upload was not accepted. ${cause}`);
  });

  form.addEventListener("htmx:afterSettle", () => form.querySelector('[aria-invalid="true"]')?.focus());
  form.addEventListener("htmx:afterRequest", () => { progress.hidden = true; });
  form.addEventListener("htmx:sendError", () => {
    showProblem("The connection to the server was lost. Upload again: a file that did arrive is not counted twice.");
  });
})();
