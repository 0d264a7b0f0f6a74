// What every chart shares: its axes, and the marks that are painted on it.

const AXIS = 28;
const FONT = "12px system-ui, sans-serif";
const INK = "#222";
const GRID = { stroke: "#e8e8e8", width: 1 };
const STEPS = [1, 2, 5].flatMap((step) => [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1].map((unit) => step * unit));
const CLOCK_STEPS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];
const LONG_STEPS = [1, 2, 5, 10, 30, 100, 1e3, 1e4, 1e5].map((days) => days * 86400);
const TIME_STEPS = [...STEPS, ...CLOCK_STEPS, ...LONG_STEPS].sort((a, b) => a - b);

/** The room for names and numbers at the left. On a narrow screen the names stand above their rows. */
const gutter = () => (isNarrow() ? 36 : 116);

/** A view without values still needs its axis, or it would not line up with the others. */
const fit = (_, low, high) => (low === null ? [0, 1] : uPlot.rangeNum(low, high, 0.1, true));

/** A chart of the times in `shown()`, which `draw` paints on in CSS pixels. */
function addChart({
  parent = byId("charts"),
  shown = () => view,
  series = [],
  range,
  yAxis = {},
  grid = GRID,
  hasTimes,
  draw,
}) {
  const timeAxis = {
    size: hasTimes ? AXIS : 0,
    space: 80,
    grid,
    ticks: { ...GRID, show: hasTimes, size: 4 },
    incrs: figure.hasSeconds ? TIME_STEPS : undefined,
    filter: (_, times) => times.map((time) => (figure.hasSeconds || Number.isInteger(time) ? time : null)),
    values: (_, times, _axis, _space, step) => {
      const decimals = clamp(Math.ceil(-Math.log10(step) - 1e-9), 0, 6);
      return times.map((time) => (hasTimes && time !== null ? clock(time, decimals) : ""));
    },
  };
  const paint = (chart) => {
    const { ctx, bbox } = chart;
    const ratio = uPlot.pxRatio;
    const box = { width: bbox.width / ratio, height: bbox.height / ratio };
    ctx.save();
    ctx.setTransform(ratio, 0, 0, ratio, bbox.left, bbox.top);
    Object.assign(ctx, { font: FONT, textBaseline: "middle" });
    draw?.(ctx, box, (time) => chart.valToPos(time, "x"), chart);
    ctx.restore();
  };
  const values = (_, ticks) => ticks.map((tick) => (tick === null ? "" : shortNumber(tick, 12)));
  const options = {
    width: 600,
    height: 100,
    padding: [7, 26, hasTimes ? 0 : 7, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false }, bind: { dblclick: () => null } },
    scales: { x: { time: false, range: () => [shown().min, shown().max] }, y: { range: range ?? fit } },
    axes: [timeAxis, { size: gutter, space: 26, grid, ticks: { ...GRID, size: 4 }, values, ...yAxis }],
    series: [{}, ...(series.length ? series : [{ paths: () => null, points: { show: false } }])],
    hooks: { draw: [paint] },
  };
  return new uPlot(options, [[], ...options.series.slice(1).map(() => [])], parent);
}

const NO_RANGE = () => [0, 1];
const NO_AXIS = { grid: { show: false }, ticks: { show: false }, values: () => [] };

/** Gives a chart without traces its two ends, which makes it draw. */
const showBlank = (chart, view) =>
  chart.setData([
    [view.min, view.max],
    [0, 0],
  ]);

function clip(ctx, box) {
  ctx.beginPath();
  ctx.rect(0, -7, box.width, box.height + 14);
  ctx.clip();
}

/** Puts a name at the left of a row whose middle is `y`, or above it on a narrow screen. */
function drawName(ctx, name, color, y, height) {
  Object.assign(ctx, { fillStyle: color, textAlign: isNarrow() ? "left" : "right" });
  if (isNarrow()) ctx.fillText(name, 0, y - height / 2 - 5);
  else ctx.fillText(name, -8, y, gutter() - 10);
}

/** The room that `drawName` needs above a row. */
const nameRoom = () => (isNarrow() ? 14 : 0);

/** Makes a chart of the whole figure a map: a box shows the view, and a click or a drag moves it. Returns its `show`. */
function useAsMap(chart) {
  chart.over.classList.add("map");
  chart.over.onpointerdown = chart.over.onpointermove = (event) => {
    if (event.buttons) setView(chart.posToVal(event.offsetX, "x") - viewWidth() / 2, viewWidth());
  };
  return (view) =>
    // A change of size takes effect only after the task that asked for it.
    queueMicrotask(() => {
      const [left, right] = [view.min, view.max].map((time) => chart.valToPos(time, "x"));
      const height = chart.bbox.height / uPlot.pxRatio;
      chart.setSelect({ left, width: Math.max(right - left, 3), top: 0, height }, false);
    });
}

const SHAPES = {
  tick: (path, x, y, size) => (path.moveTo(x, y - size), path.lineTo(x, y + size)),
  ring: (path, x, y, size) => (path.moveTo(x + size, y), path.arc(x, y, size, 0, 2 * Math.PI)),
  square: (path, x, y, size) => path.rect(x - size, y - size, 2 * size, 2 * size),
  cross: (path, x, y, size) =>
    [-size, size].forEach((d) => (path.moveTo(x - size, y - d), path.lineTo(x + size, y + d))),
};

/** Strokes a shape at each of `times` in the view, at most one to a pixel. */
function drawMarks(ctx, times, view, xOf, yOf, { shape, size, color, width }) {
  const path = new Path2D();
  const [first, end] = within(times, view);
  for (let i = first, last = -Infinity; i < end; i++) {
    const x = xOf(times[i]);
    if (x - last >= 1) SHAPES[shape](path, (last = x), yOf(times[i]), size);
  }
  Object.assign(ctx, { strokeStyle: color, lineWidth: width });
  ctx.stroke(path);
}

function drawErrors(ctx, beats, view, xOf, yOf, size) {
  const draw = (kind, shape, size) =>
    drawMarks(ctx, beats[kind], view, xOf, yOf, { shape, size, color: figure.colors[kind], width: 2 });
  draw("confused", "square", Math.max(size, 9));
  draw("missed", "ring", size);
  draw("extra", "cross", 0.8 * size);
}

/** Whether each of some beats has so many pixels to itself. */
function hasRoom(beats, view, box, pixels = 12) {
  const counts = [beats.times, beats.missed].map((times) => within(times, view));
  return sum(counts.map(([first, end]) => end - first)) <= box.width / pixels;
}

/** The indices of the beats in a view that are not extra. */
function trueBeats(beats, view) {
  const [first, end] = within(beats.times, view);
  return Array.from({ length: end - first }, (_, i) => first + i).filter((i) => !includes(beats.extra, beats.times[i]));
}
