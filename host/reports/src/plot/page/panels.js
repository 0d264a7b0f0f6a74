// The charts of traces and spectrograms, and the overview under them.

const addCaption = () => Object.assign(addText(byId("charts"), "div"), { className: "caption" });

const PATHS = { line: undefined, steps: uPlot.paths.stepped({ align: 1 }), dots: () => null };

const lineOf = (trace) => ({
  stroke: trace.color,
  width: 1,
  pxAlign: false,
  paths: PATHS[trace.style],
  points: trace.style === "dots" ? { show: false } : { size: 4, fill: trace.color, space: 12 },
});

/** Every value in the view, since how they scatter is what there is to see. */
function drawDots(ctx, box, xOf, yOf, trace) {
  const [first, end] = [indexAt(trace, view.min), indexAt(trace, view.max)];
  const size = end - first > box.width ? 1 : 4;
  ctx.fillStyle = trace.color;
  for (let i = first; i < end; i++) {
    ctx.fillRect(xOf(timeOf(trace, i)) - size / 2, yOf(trace.values.get(i)) - size / 2, size, size);
  }
}

/** `index` is the panel's among all. */
function addTraces({ traces }, index, hasTimes) {
  const caption = addCaption();
  const labels = traces.map((trace) => addText(caption, "span", trace.name, trace.color));
  const [first] = traces;
  const isEcg = index < figure.channels && isLead(first);
  const draw = (ctx, box, xOf, chart) => {
    const yOf = (value) => chart.valToPos(value, "y");
    clip(ctx, box);
    if (first.style === "dots") drawDots(ctx, box, xOf, yOf, first);
    if (index === 0) markSignal(ctx, box, xOf, (time) => yOf(valueAt(first, time)), isEcg);
    // Painted from front to back, behind the lines.
    ctx.globalCompositeOperation = "destination-over";
    if (isEcg) drawPaper(ctx, box, xOf, yOf, chart.scales.y);
    if (index < figure.channels) tintSignal(ctx, box, xOf);
  };
  const range = isEcg ? ecgRange(first) : first.style === "dots" ? (_, __, high) => fit(_, 0, high ?? 1) : fit;
  const paper = isEcg ? { grid: PAPER, yAxis: PAPER_AXIS } : {};
  const chart = addChart({ series: traces.map(lineOf), range, ...paper, hasTimes, draw });
  const show = (view) => chart.setData(uPlot.join(traces.map((trace) => outline(trace, view, chart.width))));
  const point = (time) =>
    traces.forEach((trace, index) => {
      const value = time === null ? undefined : valueAt(trace, time);
      labels[index].textContent = value === undefined ? trace.name : `${trace.name} = ${shortNumber(value, 6)}`;
    });
  return { chart, weight: index === 0 || isEcg ? 1.7 : 1, height: () => (hasTimes ? AXIS : 0), show, point };
}

function addSpectrogram(image, hasTimes) {
  addText(addCaption(), "span", image.caption);
  const canvas = document.createElement("canvas");
  const draw = (ctx, box, xOf) => {
    const part = picture(image, view, 2 * box.width + 2);
    if (!part) return;
    Object.assign(canvas, { width: part.data.width, height: part.data.height });
    canvas.getContext("2d").putImageData(part.data, 0, 0);
    clip(ctx, box);
    ctx.imageSmoothingEnabled = part.data.width > box.width;
    ctx.drawImage(canvas, xOf(part.start), 0, xOf(part.end) - xOf(part.start), box.height);
  };
  const yAxis = { incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000] };
  const chart = addChart({ range: () => [-0.5, image.rows - 0.5], yAxis, hasTimes, draw });
  return { chart, weight: 1.2, height: () => (hasTimes ? AXIS : 0), show: (view) => showBlank(chart, view) };
}

/** The whole signal, with the errors under it. */
function addOverview() {
  const draw = (ctx, box, xOf) => {
    for (const kind of ["confused", "missed", "extra"]) {
      const style = { shape: "tick", size: 5, color: figure.colors[kind], width: 1.5 };
      detectors.forEach((row) => drawMarks(ctx, row.beats[kind], whole, xOf, () => box.height - 5, style));
    }
  };
  const series = [lineOf({ color: "#bbb", style: "line" })];
  const data = outline(firstTrace, whole, 1000);
  // One long gap between beats would flatten all the other intervals.
  const sorted = Float64Array.from(data[1]).sort();
  const range = firstTrace.style === "dots" ? (chart) => fit(chart, 0, sorted.at(-1 - sorted.length / 100) ?? 1) : fit;
  const chart = addChart({ shown: () => whole, series, range, yAxis: NO_AXIS, hasTimes: true, draw });
  chart.setData(data);
  return { chart, height: () => 36 + AXIS, show: useAsMap(chart) };
}
