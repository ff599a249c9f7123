// Suggests this device's time zone for a site.

const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;

for (const select of document.querySelectorAll("select[data-suggest-zone]")) {
  if (select.value === zone || ![...select.options].some((option) => option.value === zone)) continue;
  if (select.dataset.suggestZone === "select") {
    select.value = zone;
    continue;
  }
  const button = Object.assign(document.createElement("button"), { type: "button", className: "link" });
  button.textContent = `Use this device's time zone, ${zone}`;
  button.addEventListener("click", () => {
    select.value = zone;
    select.dispatchEvent(new Event("input", { bubbles: true }));
    select.focus();
    button.remove();
  });
  select.parentElement.querySelector(".below").append(button);
}
