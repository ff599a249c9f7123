// Behaviour that every page shares. Pages work without it.
"use strict";

// A double click must not send a form twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.dataset.sent) return event.preventDefault();
  form.dataset.sent = "yes";
  // A form that ends in a download leaves the page in place.
  setTimeout(() => delete form.dataset.sent, 8000);
});

// A poll's answer may lead to another page, which would cut off a form that is on its way.
document.addEventListener("htmx:beforeOnLoad", (event) => {
  if (document.querySelector("form[data-sent]")) event.preventDefault();
});

// The wheel over a focused number field would change a measurement unseen.
document.addEventListener("wheel", (event) => {
  if (event.target === document.activeElement && event.target.type === "number") event.target.blur();
}, { passive: true });

document.querySelector('[aria-invalid="true"]')?.focus();
