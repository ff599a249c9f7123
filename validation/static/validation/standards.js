// Show a standard's options only while it is chosen, or while one of them is at fault.
"use strict";

function showChosenOptions() {
  for (const group of document.querySelectorAll("[data-standard]")) {
    const box = document.querySelector(`[name="standards"][value="${group.dataset.standard}"]`);
    group.hidden = !box.checked && !group.querySelector(":invalid, .errorlist");
  }
}

document.addEventListener("change", showChosenOptions);
showChosenOptions();
