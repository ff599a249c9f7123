// Counts down from the server's figure, so that a tablet's own clock does not matter.
"use strict";

for (const timer of document.querySelectorAll(".rest-timer")) {
  const endsAt = performance.now() + 1000 * Number(timer.dataset.seconds);
  const tick = () => {
    const left = Math.ceil((endsAt - performance.now()) / 1000);
    timer.classList.toggle("over", left <= 0);
    timer.textContent = left > 0
      ? `Rest ${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`
      : "Ready";
    if (left > 0) setTimeout(tick, 250);
  };
  tick();
}
