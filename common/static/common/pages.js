// Behaviour that every page shares. Pages also work without it.
import "./connection.js";
import "./time-zone.js"; // before the drafts, which take precedence over a suggestion
import "./drafts.js";
import "./sending.js";

// The wheel over a focused number field would change a measurement unnoticed.
document.addEventListener("wheel", (event) => {
  if (event.target === document.activeElement && event.target.type === "number") event.target.blur();
}, { passive: true });

// Say that a file is too large before the user has waited for its upload.
document.addEventListener("change", ({ target: input }) => {
  if (!input.dataset.maxBytes) return;
  input.setCustomValidity([...input.files].some((file) => file.size > input.dataset.maxBytes) ? input.dataset.tooLarge : "");
  if (input.files.length) input.reportValidity();
});

// A field with an error must not stay hidden in a collapsed section.
function reveal(field) {
  for (let section = field.closest("details"); section; section = section.parentElement.closest("details")) {
    section.open = true;
  }
}
document.addEventListener("invalid", (event) => reveal(event.target), true);
document.querySelectorAll('[aria-invalid="true"]').forEach(reveal);
document.querySelector('[aria-invalid="true"], .confirmation input:not(:checked)')?.focus();

// A table that scrolls sideways must be reachable by keyboard.
function markScrollingAreas() {
  for (const area of document.querySelectorAll(".table, pre")) {
    if (area.scrollWidth > area.clientWidth || area.scrollHeight > area.clientHeight) area.tabIndex = 0;
  }
}
markScrollingAreas();
addEventListener("resize", markScrollingAreas);
document.addEventListener("toggle", markScrollingAreas, true);
document.addEventListener("htmx:afterSwap", markScrollingAreas);
document.addEventListener("htmx:afterSettle", markScrollingAreas);
