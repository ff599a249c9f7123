// Hides the empty rows of a repeating field, and the settings that a type of field does not have.

function setUpRows(area) {
  const rows = [...area.querySelectorAll("tbody tr")];
  const add = area.querySelector("button");
  let shown = Number(area.dataset.rowsShown);
  const isFilled = (row) => [...row.querySelectorAll("input, select")].some((each) => (each.selectedIndex ?? each.value.length) > 0);

  function update() {
    shown = Math.max(shown, rows.findLastIndex(isFilled) + 1);
    rows.forEach((row, index) => { row.hidden = index >= shown; });
    add.hidden = shown >= rows.length;
  }
  add.addEventListener("click", () => {
    shown += 1;
    update();
    rows[shown - 1].querySelector("input, select").focus();
  });
  area.closest("form").addEventListener("draft-restored", update);
  update();
}

function setUpSettings(kind) {
  function update() {
    for (const group of kind.form.querySelectorAll("[data-kinds]")) {
      const hasError = group.querySelector(".errorlist");
      group.hidden = !hasError && !group.dataset.kinds.split(" ").includes(kind.value);
    }
  }
  kind.addEventListener("change", update);
  kind.form.addEventListener("draft-restored", update);
  update();
}

document.querySelectorAll(".repeating-rows").forEach(setUpRows);
document.querySelectorAll("select[name=kind]").forEach(setUpSettings);
