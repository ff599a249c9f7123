// Keyboard control of the transcription grid. Without this script, every row is simply shown.
"use strict";

(() => {
  const form = document.getElementById("grid");
  if (!form) return;
  const rows = [...form.querySelectorAll("tr[data-slot]")];
  const moreSpares = document.getElementById("more-spares");
  const save = document.getElementById("save-grid");
  const requested = new Set();
  let sparesRequested = 1;

  const inputsOf = (row, selector = "input") => [...row.querySelectorAll(selector)];
  const isFilled = (row) => inputsOf(row).some((input) => input.value.trim());
  const visibleRows = () => rows.filter((row) => !row.hidden);
  const spareOf = (row) => Number(row.dataset.spare);
  const repeatOf = (row) => (row.nextElementSibling?.dataset.slot === row.dataset.slot ? row.nextElementSibling : null);

  function observersDisagree(row) {
    const [a, b] = inputsOf(row, "[data-observer]").map((input) => input.value.match(/\d{2,3}(?:[.,]\d+)?/g));
    const number = (text) => Number(text.replace(",", "."));
    const isTooFar = (text, index) => Math.abs(number(text) - number(b[index])) > Number(form.dataset.observerLimit);
    return a?.length === 2 && b?.length === 2 && a.some(isTooFar);
  }

  function update() {
    const firstSpare = Math.min(...rows.map(spareOf).filter(Boolean));
    const lastSpare = Math.max(firstSpare - 1 + sparesRequested, ...rows.filter(isFilled).map((row) => spareOf(row) + 1));
    for (const row of rows) {
      const needsRepeat = row.previousElementSibling?.classList.contains("disagrees");
      const isRepeat = row.dataset.attempt !== "1";
      row.classList.toggle("disagrees", observersDisagree(row));
      if (isFilled(row)) requested.add(row);
      row.hidden = !requested.has(row) && (isRepeat ? !needsRepeat : spareOf(row) > lastSpare);
    }
    for (const row of rows) row.querySelector(".add-repeat").hidden = !repeatOf(row)?.hidden;
    moreSpares.hidden = !rows.some((row) => row.hidden && row.dataset.attempt === "1");
    const unresolved = rows.filter((row) => row.classList.contains("disagrees") && !(repeatOf(row) && isFilled(repeatOf(row))));
    const steps = unresolved.map((row) => row.dataset.slot.split("_")[0]).join(", ");
    document.getElementById("grid-status").textContent = steps && `The observers disagree at ${steps}. Enter the repeat, if one was taken.`;
    return lastSpare - firstSpare + 1;
  }

  function focus(input) {
    input?.focus();
    input?.select?.();
  }

  function addRepeat(row) {
    const repeat = repeatOf(row);
    if (!repeat) return;
    requested.add(repeat);
    update();
    focus(inputsOf(repeat)[0]);
  }

  /** Optional cells are left to Tab. An empty value leads to the cause, which explains it. */
  function cellAfter(input, row) {
    if (input.dataset.kind === "value" && !input.value.trim()) return row.querySelector('[data-kind="cause"]');
    const later = inputsOf(row).slice(inputsOf(row).indexOf(input) + 1);
    const nextRow = visibleRows()[visibleRows().indexOf(row) + 1];
    return later.find((each) => each.dataset.kind === "value") ?? (nextRow ? inputsOf(nextRow)[0] : save);
  }

  /** Enter outside the grid must not save a session that has not been typed yet. */
  function fieldAfter(input) {
    const fields = [...form.querySelectorAll("input, select, textarea")].filter((each) => !each.disabled && each.offsetParent);
    const isSkipped = (each) => each.closest("#visit") && !each.required;
    return fields.slice(fields.indexOf(input) + 1).find((each) => !isSkipped(each)) ?? save;
  }

  function cellInColumn(input, row, direction) {
    const shown = direction > 0 ? visibleRows() : visibleRows().reverse();
    const column = input.closest("td").cellIndex;
    return shown.slice(shown.indexOf(row) + 1).map((each) => each.cells[column].querySelector("input")).find(Boolean);
  }

  form.addEventListener("keydown", (event) => {
    const { key, target: input } = event;
    const row = input.matches("input") && input.closest("tr[data-slot]");
    const isCause = input.dataset.kind === "cause";
    if (key === "Enter" && (event.ctrlKey || event.metaKey || input.name === "confirmed")) {
      form.requestSubmit(save);
    } else if (key === "Enter" && row) {
      focus(cellAfter(input, row));
    } else if (key === "Enter" && input.matches("input, select")) {
      focus(fieldAfter(input));
    } else if (row && !isCause && (key === "ArrowDown" || key === "ArrowUp")) {
      focus(cellInColumn(input, row, key === "ArrowDown" ? 1 : -1));
    } else if (row && key === "+" && (input.dataset.kind !== "time" && !isCause || !input.value)) {
      // After Enter, the focus is already in the next, empty row.
      const previous = visibleRows()[visibleRows().indexOf(row) - 1];
      addRepeat(isFilled(row) || !previous ? row : previous);
    } else {
      return;
    }
    event.preventDefault();
  });
  form.addEventListener("click", ({ target }) => {
    if (target.matches(".add-repeat")) addRepeat(target.closest("tr"));
    if (target !== moreSpares) return;
    sparesRequested = update() + 1;
    update();
  });
  form.addEventListener("input", update);
  form.addEventListener("draft-restored", update);
  update();
})();
