// The profile editor: shows the chosen format's fields, and only as many channel rows as are used.
"use strict";

{
  const editor = document.getElementById("profile-editor");
  const wire = editor.elements.wire;
  const showFormat = () => {
    for (const part of editor.querySelectorAll("[data-wires]")) {
      part.hidden = !part.dataset.wires.split(" ").includes(wire.value);
    }
  };
  wire.addEventListener("change", showFormat);
  showFormat();

  const rows = [...editor.querySelectorAll("[data-channel]")];
  const isUsed = (row) => [...row.querySelectorAll("input, select")].some((input) => input.value);
  rows.slice(Math.max(rows.findLastIndex(isUsed) + 1, 2)).forEach((row) => (row.hidden = true));

  const add = document.getElementById("add-channel");
  add.hidden = !rows.some((row) => row.hidden);
  add.addEventListener("click", () => {
    const row = rows.find((each) => each.hidden);
    row.hidden = false;
    row.querySelector("input").focus();
    add.hidden = !rows.some((each) => each.hidden);
  });
}
