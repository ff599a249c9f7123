// Progress, early size checks and the preview of an upload. The form works without this.
"use strict";

(() => {
  const form = document.getElementById("upload");
  if (!form) return;
  const input = form.elements.files;
  const problem = document.getElementById("upload-problem");
  const progress = document.getElementById("upload-progress");

  function say(text) {
    problem.textContent = text;
    problem.hidden = !text;
  }

  function excess() {
    const { mostBytes, mostFiles } = form.dataset;
    if (input.files.length > mostFiles) return `Choose at most ${mostFiles} files at a time.`;
    let total = 0;
    const last = [...input.files].find((file) => (total += file.size) > mostBytes);
    return last ? `${last.name} takes the upload over the limit of ${mostBytes / 2 ** 30} GB.` : "";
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
    say(excess());
    if (form.dataset.preview) preview();
  });

  form.addEventListener("htmx:beforeSend", (event) => {
    say("");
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
    say(`The upload was not accepted. ${cause}`);
  });

  form.addEventListener("htmx:afterSettle", () => form.querySelector('[aria-invalid="true"]')?.focus());
  form.addEventListener("htmx:afterRequest", () => { progress.hidden = true; });
  form.addEventListener("htmx:sendError", () => {
    say("The connection to the server broke. Upload again: a file that did arrive is not counted twice.");
  });
})();
