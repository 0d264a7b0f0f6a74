// The charts. Each maker gives `{ chart, weight, height, show(view), point(time) }`, of which `chart` is a uPlot.

const GUTTER = 104;
const ROW = 22;
const AXIS = 28;
const GRID = { stroke: "#e8e8e8", width: 1 };
const STEPS = [1, 2, 5].flatMap((step) => [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1].map((unit) => step * unit));
const CLOCK_STEPS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600];
const LONG_STEPS = [1, 2, 5, 10, 30, 100, 1e3, 1e4, 1e5].map((days) => days * 86400);
const TIME_STEPS = [...STEPS, ...CLOCK_STEPS, ...LONG_STEPS].sort((a, b) => a - b);

function shortNumber(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e9 ? String(rounded) : rounded.toExponential();
}

function addText(parent, tag, text, color = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.style.color = color;
  return element;
}

function addCaption() {
  const caption = addText(document.querySelector("main"), "div", "");
  caption.className = "caption";
  return caption;
}

/** A view without values still needs its axis, or it would not line up with the others. */
const fit = (_, low, high) => (low === null ? [0, 1] : uPlot.rangeNum(low, high, 0.1, true));

/** A chart of the times in `shown()`, which `draw` paints on in CSS pixels. */
function addChart({ shown, series = [], range, yAxis = {}, hasTimes, draw }) {
  const timeAxis = {
    size: hasTimes ? AXIS : 0,
    space: 80,
    grid: GRID,
    ticks: { ...GRID, show: hasTimes, size: 4 },
    incrs: figure.hasRate ? TIME_STEPS : undefined,
    filter: (_, times) => times.map((time) => (figure.hasRate || Number.isInteger(time) ? time : null)),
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
    Object.assign(ctx, { font: "12px system-ui, sans-serif", textBaseline: "middle" });
    draw?.(ctx, box, (time) => chart.valToPos(time, "x"), chart);
    ctx.restore();
  };
  const values = (_, ticks) => ticks.map((tick) => (tick === null ? "" : shortNumber(tick, 12)));
  const options = {
    width: 600,
    height: 100,
    padding: [7, 24, hasTimes ? 0 : 7, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false }, bind: { dblclick: () => null } },
    scales: { x: { time: false, range: () => [shown().min, shown().max] }, y: { range: range ? () => range : fit } },
    axes: [timeAxis, { size: GUTTER, space: 26, grid: GRID, ticks: { ...GRID, size: 4 }, values, ...yAxis }],
    series: [{}, ...(series.length ? series : [{ paths: () => null, points: { show: false } }])],
    hooks: { draw: [paint] },
  };
  return new uPlot(options, [[], ...options.series.slice(1).map(() => [])], document.querySelector("main"));
}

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

const SHAPES = {
  tick: (path, x, y, size) => (path.moveTo(x, y - size), path.lineTo(x, y + size)),
  ring: (path, x, y, size) => (path.moveTo(x + size, y), path.arc(x, y, size, 0, 2 * Math.PI)),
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

function drawErrors(ctx, row, view, xOf, yOf, size) {
  drawMarks(ctx, row.missed, view, xOf, yOf, { shape: "ring", size, color: figure.colors.missed, width: 2 });
  drawMarks(ctx, row.extra, view, xOf, yOf, { shape: "cross", size: 0.8 * size, color: figure.colors.extra, width: 2 });
}

/** Whether there is room to draw each of a row's marks by itself. */
function isSparse(row, view, box) {
  const counts = [row.beats, row.extra, row.missed].map((times) => within(times, view));
  return counts.reduce((sum, [first, end]) => sum + end - first, 0) <= box.width / 12;
}

function drawBands(ctx, row, view, xOf, y) {
  const first = countBefore(row.bands.length, (i) => row.bands[i].end, view.min);
  for (let i = first; row.bands[i]?.start < view.max; i++) {
    const band = row.bands[i];
    const [left, right] = [xOf(Math.max(band.start, view.min)), xOf(Math.min(band.end, view.max))];
    ctx.fillStyle = band.color;
    ctx.fillRect(left, y - ROW / 2 + 2, Math.max(right - left, 1), ROW - 4);
    Object.assign(ctx, { fillStyle: "#222", textAlign: "left" });
    if (right - left > 16 && right - left > ctx.measureText(band.name).width + 8) ctx.fillText(band.name, left + 4, y);
  }
}

function addRows(shown) {
  const draw = (ctx, box, xOf) => {
    const view = shown();
    figure.rows.forEach((row, index) => {
      const y = (index + 0.5) * ROW;
      drawBands(ctx, row, view, xOf, y);
      Object.assign(ctx, { fillStyle: row.color, textAlign: "right" });
      ctx.fillText(row.name, -10, y, GUTTER - 10);
      if (row.symbols && isSparse(row, view, box)) {
        const [first, end] = within(row.beats, view);
        ctx.textAlign = "center";
        for (let i = first; i < end; i++) ctx.fillText(row.symbols[i], xOf(row.beats[i]), y);
      } else {
        const width = isSparse(row, view, box) ? 2 : 0.5;
        drawMarks(ctx, row.beats, view, xOf, () => y, { shape: "tick", size: 5, color: row.color, width });
      }
      drawErrors(ctx, row, view, xOf, () => y, 5);
    });
  };
  const chart = addChart({ shown, range: [0, 1], yAxis: NO_AXIS, hasTimes: false, draw });
  return { chart, height: ROW * figure.rows.length + 14, show: (view) => showBlank(chart, view) };
}

/** Rings each detection on the signal. Each row's rings are wider than the last's, so that all can be seen. */
function markSignal(ctx, box, xOf, yOf, view) {
  clip(ctx, box);
  const detectors = figure.rows.filter((row) => row.summary);
  detectors.forEach((row, rank) => {
    if (!isSparse(row, view, box)) return;
    drawMarks(ctx, row.beats, view, xOf, yOf, { shape: "ring", size: 3.5 + 2.5 * rank, color: row.color, width: 1.5 });
    drawErrors(ctx, row, view, xOf, yOf, 8);
  });
}

const lineOf = (trace) => ({
  stroke: trace.color,
  width: 1,
  pxAlign: false,
  paths: trace.isStepped ? uPlot.paths.stepped({ align: 1 }) : undefined,
  points: { size: 4, fill: trace.color, space: 12 },
});

function addTraces(shown, { traces }, isSignal, hasTimes) {
  const caption = addCaption();
  const labels = traces.map((trace) => addText(caption, "span", trace.name, trace.color));
  const draw = (ctx, box, xOf, chart) => {
    if (isSignal) markSignal(ctx, box, xOf, (time) => chart.valToPos(valueAt(traces[0], time), "y"), shown());
  };
  const chart = addChart({ shown, series: traces.map(lineOf), hasTimes, draw });
  const show = (view) => chart.setData(uPlot.join(traces.map((trace) => outline(trace, view, chart.width))));
  const point = (time) =>
    traces.forEach((trace, index) => {
      const value = time === null ? undefined : valueAt(trace, time);
      labels[index].textContent = value === undefined ? trace.name : `${trace.name} = ${shortNumber(value, 6)}`;
    });
  return { chart, weight: isSignal ? 1.7 : 1, height: hasTimes ? AXIS : 0, show, point };
}

function addSpectrogram(shown, image, hasTimes) {
  addText(addCaption(), "span", image.caption);
  const canvas = document.createElement("canvas");
  const draw = (ctx, box, xOf) => {
    const part = picture(image, shown(), 2 * box.width + 2);
    if (!part) return;
    Object.assign(canvas, { width: part.data.width, height: part.data.height });
    canvas.getContext("2d").putImageData(part.data, 0, 0);
    clip(ctx, box);
    ctx.imageSmoothingEnabled = part.data.width > box.width;
    ctx.drawImage(canvas, xOf(part.start), 0, xOf(part.end) - xOf(part.start), box.height);
  };
  const yAxis = { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000] };
  const chart = addChart({ shown, range: [-0.5, image.rows - 0.5], yAxis, hasTimes, draw });
  return { chart, weight: 1.2, height: hasTimes ? AXIS : 0, show: (view) => showBlank(chart, view) };
}

/** The whole signal with every error, and a box around the view. */
function addOverview(whole) {
  const [signal] = figure.panels[0].traces;
  const draw = (ctx, box, xOf) => {
    const mark = (times, color) =>
      drawMarks(ctx, times, whole, xOf, () => box.height / 2, {
        shape: "tick",
        size: box.height / 2,
        color,
        width: 1.5,
      });
    figure.rows.forEach((row) => (mark(row.missed, figure.colors.missed), mark(row.extra, figure.colors.extra)));
  };
  const series = [lineOf({ ...signal, color: "#bbb" })];
  const chart = addChart({ shown: () => whole, series, yAxis: NO_AXIS, hasTimes: true, draw });
  chart.setData(outline(signal, whole, 1000));
  const show = (view) =>
    // A change of size takes effect only after the task that asked for it.
    queueMicrotask(() => {
      const [left, right] = [view.min, view.max].map((time) => chart.valToPos(time, "x"));
      chart.setSelect(
        { left, width: Math.max(right - left, 2), top: 0, height: chart.bbox.height / uPlot.pxRatio },
        false,
      );
    });
  return { chart, height: 36 + AXIS, show };
}
