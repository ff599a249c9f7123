// Show a standard's options only while it is chosen, or while one of them is at fault.
"use strict";

function showChosenOptions() {
  for (const group of document.querySelectorAll("[data-standard]")) {
    const isChosen = group.dataset.standard
      .split(" ")
      .some((name) => document.querySelector(`[name="standards"][value="${name}"]:checked`));
    group.hidden = !isChosen && !group.querySelector(":invalid, .errorlist");
  }
}

document.addEventListener("change", showChosenOptions);
showChosenOptions();
