// A slash in a systolic field moves on to the diastolic field, so that "120/80" fills both.
"use strict";

document.addEventListener("input", ({ target: systolic }) => {
  const diastolic = systolic.form?.elements[systolic.dataset.diastolic];
  const parts = diastolic && systolic.value.match(/^\s*(\d[^/]*?)\s*\/\s*([^/]*)$/);
  if (!parts) return;
  systolic.value = parts[1];
  if (parts[2]) diastolic.value = parts[2];
  diastolic.focus();
  if (!parts[2]) diastolic.select();
  diastolic.dispatchEvent(new Event("input", { bubbles: true }));
});
