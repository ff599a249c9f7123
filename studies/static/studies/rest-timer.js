// Counts down from the server's figure, so that it does not matter how a tablet's clock is set.
"use strict";

for (const timer of document.querySelectorAll(".rest-timer")) {
  // Unlike performance.now(), Date.now() keeps running while a tablet sleeps.
  const endsAt = Date.now() + 1000 * Number(timer.dataset.seconds);
  const twoDigits = (number) => String(number).padStart(2, "0");
  const tick = () => {
    const left = Math.ceil((endsAt - Date.now()) / 1000);
    const [hours, minutes] = [Math.floor(left / 3600), Math.floor(left / 60) % 60];
    const clock = `${hours ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(left % 60)}`;
    timer.classList.toggle("over", left <= 0);
    timer.textContent = left > 0 ? `Rest ${clock}` : "Ready";
    if (left > 0) setTimeout(tick, 250);
  };
  tick();
}
