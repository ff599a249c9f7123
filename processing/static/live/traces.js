// One scrolling uPlot a channel.

const LIGHT_CLASSES = { good: "good", "too small": "warn", clipping: "bad", "lead off": "bad" };
const FRAME_MS = 40;
// The right edge runs ahead of the newest point by at most this, so the scroll is smooth
// and no sample is held back.
const LEAD_S = 0.25;
const TIME_AXIS_PX = 26;

const colour = (name) => getComputedStyle(document.body).getPropertyValue(name);

export class Traces {
  nextBin = 0;
  #times = [];
  #rows = new Map();
  #edgeS = 0;
  #drawnAt = 0;
  #changed = false;

  constructor(holder, shownS) {
    this.holder = holder;
    this.shownS = shownS;
    new ResizeObserver(() => this.#resize()).observe(holder);
    requestAnimationFrame((now) => this.#draw(now));
  }

  add({ channels, points, first_bin: firstBin, bin_s: binS }) {
    if (!this.#rows.size) this.#build(channels);
    const count = points[channels[0].name].length;
    // After a pause of this page the server skips ahead: start afresh, and draw no false line.
    if (firstBin !== this.nextBin) this.#forget(this.#times.length);
    for (let i = 0; i < count; i++) this.#times.push((firstBin + i / 2) * binS);
    for (const { name, light } of channels) {
      this.#rows.get(name).values.push(...points[name]);
      this.#light(name, light);
    }
    this.nextBin = firstBin + count / 2;
    this.#forget(this.#times.findIndex((time) => time > this.#times.at(-1) - this.shownS));
    this.#changed ||= count > 0;
  }

  darken() {
    for (const name of this.#rows.keys()) this.#light(name, "no signal");
  }

  #light(name, light) {
    const { badge } = this.#rows.get(name);
    if (badge.textContent === light) return;
    badge.textContent = light;
    badge.className = `badge ${LIGHT_CLASSES[light] ?? ""}`;
  }

  #forget(count) {
    this.#times.splice(0, count);
    for (const { values } of this.#rows.values()) values.splice(0, count);
  }

  #build(channels) {
    this.holder.replaceChildren();
    const height = Math.max(58, Math.min(170, (innerHeight - 390) / channels.length));
    const axis = { stroke: colour("--muted"), grid: { stroke: colour("--line"), width: 1 }, ticks: { show: false }, font: "11px sans-serif" };
    channels.forEach(({ name, unit }, index) => {
      const row = document.getElementById("trace").content.firstElementChild.cloneNode(true);
      const isLast = index === channels.length - 1;
      row.dataset.channel = name;
      row.querySelector("b").textContent = unit ? `${name} (${unit})` : name;
      const place = row.querySelector(".plot");
      place.ariaLabel = `The last ${this.shownS} seconds of ${name}`;
      this.holder.append(row);
      const seconds = (plot, splits) => splits.map((time) => (isLast && time >= 0 ? `${time} s` : ""));
      const options = {
        width: place.clientWidth,
        height: height + (isLast ? TIME_AXIS_PX : 0),
        padding: [6, 0, isLast ? 0 : 6, 0],
        pxAlign: false,
        legend: { show: false },
        cursor: { show: false },
        scales: { x: { time: false } },
        axes: [
          { ...axis, size: isLast ? TIME_AXIS_PX : 0, incrs: [1, 2, 4], values: seconds },
          { ...axis, size: 52, space: 20 },
        ],
        series: [{}, { stroke: colour("--accent"), width: 1, points: { show: false } }],
      };
      const plot = new uPlot(options, [[], []], place);
      this.#rows.set(name, { plot, place, values: [], badge: row.querySelector(".badge") });
    });
  }

  #resize() {
    for (const { plot, place } of this.#rows.values()) {
      plot.setSize({ width: place.clientWidth, height: plot.height });
    }
  }

  #draw(now) {
    requestAnimationFrame((next) => this.#draw(next));
    if (now - this.#drawnAt < FRAME_MS || !this.#times.length) return;
    const newestS = this.#times.at(-1);
    const runningS = this.#edgeS + (now - this.#drawnAt) / 1000;
    const edgeS = Math.min(Math.max(runningS, newestS), newestS + LEAD_S);
    this.#drawnAt = now;
    if (edgeS === this.#edgeS && !this.#changed) return;
    [this.#edgeS, this.#changed] = [edgeS, false];
    for (const { plot, values } of this.#rows.values()) {
      plot.batch(() => {
        plot.setData([this.#times, values], false);
        plot.setScale("x", { min: edgeS - this.shownS, max: edgeS });
      });
    }
    this.holder.dataset.drawnS = newestS;
  }
}
