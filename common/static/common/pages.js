// Behaviour that every page shares. Pages work without it.
"use strict";

// A double click must not send a form twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.dataset.sent) return event.preventDefault();
  form.dataset.sent = "yes";
  setTimeout(() => delete form.dataset.sent, 2000);
});

// The wheel over a focused number field would change a measurement unseen.
document.addEventListener("wheel", (event) => {
  if (event.target === document.activeElement && event.target.type === "number") event.target.blur();
}, { passive: true });

document.querySelector('[aria-invalid="true"]')?.focus();
