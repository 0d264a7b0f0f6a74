// What is painted on the signal: detections, intervals, and for a signal in mV the grid of ECG paper.

/** A large square of the paper, in seconds and mV. */
const SQUARE = { width: 0.2, height: 0.5 };
const PAPER = { stroke: "#f0c8c8", width: 1 };

const ROUND_STEPS = Array.from({ length: 320 }, (_, i) => [1, 2, 5].map((step) => Number(`${step}e${i - 20}`))).flat();

/** The numbered lines of a lead are among those of the paper, unless its waves are too small for that. */
const PAPER_AXIS = { incrs: (_, __, min, max) => ROUND_STEPS.filter((step) => max - min < 1 || step >= SQUARE.height) };

const isLead = (trace) => figure.hasSeconds && trace.name.endsWith("(mV)");

/** Keeps a lead's scale from growing when its waves shrink, which would make a flat line look like fibrillation. */
function ecgRange({ envelope }) {
  const heights = envelope.filter((_, i) => i % 2).map((high, i) => high - envelope[2 * i]);
  const sorted = heights.filter(Number.isFinite).sort();
  const least = Math.min(sorted[Math.floor(0.9 * sorted.length)] ?? 0, 2);
  return (_, low, high) => {
    if (low === null || !(high - low + least > 0)) return fit(_, low, high);
    const margin = Math.max(least - (high - low), 0) / 2 + 0.12 * Math.max(least, high - low);
    return [low - margin, high + margin];
  };
}

function drawPaper(ctx, box, xOf, yOf, { min, max }) {
  if (xOf(SQUARE.width) - xOf(0) < 8) return;
  ctx.fillStyle = "#f9e0e0";
  for (let i = Math.ceil(view.min / SQUARE.width); i <= view.max / SQUARE.width; i++) {
    ctx.fillRect(Math.round(xOf(i * SQUARE.width)), 0, 1, box.height);
  }
  if (yOf(0) - yOf(SQUARE.height) < 6) return;
  for (let i = 0; i <= (max - min) / SQUARE.height; i++) {
    const level = (Math.ceil(min / SQUARE.height) + i) * SQUARE.height;
    if (level <= max) ctx.fillRect(0, Math.round(yOf(level)), box.width, 1);
  }
}

/** Shades the place that was jumped to, and each beat that is not normal. */
function tintSignal(ctx, box, xOf) {
  const shade = (left, right, color) => {
    ctx.fillStyle = color;
    ctx.fillRect(left, 0, right - left, box.height);
  };
  if (mainRow && hasRoom(mainRow.beats, view, box)) {
    const { beats } = mainRow;
    const half = clamp(xOf(0.08) - xOf(0), 3, 14);
    for (const index of trueBeats(beats, view)) {
      const [kind, x] = [kindOf(beats, index), xOf(beats.times[index])];
      if (kind?.class && kind.class !== "N") shade(x - half, x + half, `${kind.color}22`);
    }
  }
  if (target && target.end >= view.min && target.start <= view.max) {
    const [left, right] = edges(target, view, xOf);
    const margin = target.end > target.start ? 0 : 16;
    shade(left - margin, right + margin, "#ffe98030");
  }
}

/** The milliseconds from each beat to the next, along the foot of the chart. */
function drawIntervals(ctx, box, xOf) {
  const { times } = mainRow.beats;
  const [first, end] = within(times, view);
  Object.assign(ctx, { fillStyle: "#666", textAlign: "center", font: "10px system-ui, sans-serif" });
  for (let i = Math.max(first, 1); i <= Math.min(end, times.length - 1); i++) {
    const [left, right] = edges({ start: times[i - 1], end: times[i] }, view, xOf);
    const text = (1000 * (times[i] - times[i - 1])).toFixed(0);
    if (right - left > ctx.measureText(text).width + 4) ctx.fillText(text, (left + right) / 2, box.height - 6);
  }
}

/** Rings each detection. Each row's rings are wider than the last's, so that all can be seen. */
function markSignal(ctx, box, xOf, yOf, isEcg) {
  detectors.forEach(({ beats, color }, rank) => {
    if (!hasRoom(beats, view, box)) return;
    const times = trueBeats(beats, view).map((index) => beats.times[index]);
    drawMarks(ctx, times, view, xOf, yOf, { shape: "ring", size: 3.5 + 2.5 * rank, color, width: 1.5 });
    drawErrors(ctx, beats, view, xOf, yOf, 8);
  });
  if (isEcg && mainRow && hasRoom(mainRow.beats, view, box, 20)) drawIntervals(ctx, box, xOf);
}
