// The whole record at a glance: the rate, and under it a lane for each row of rhythms and each class of ectopic beat.

const LANE = 15;
const RATE_HEIGHT = 120;
/** The seconds that one point of the trend may stand for. */
const BINS = [5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600];

function binsOfRecord() {
  const size = BINS.find((size) => duration / size <= 750) ?? 3600 * Math.ceil(duration / 750 / 3600);
  const bin = (_, i) => ({ min: whole.min + i * size, max: Math.min(whole.min + (i + 1) * size, whole.max) });
  return [size, Array.from({ length: Math.ceil(duration / size) }, bin)];
}

function addRateTrend(size, bins) {
  const spreads = bins.map(({ min, max }) => holter.spread(min, max));
  const means = spreads.map(({ mean }) => (Number.isFinite(mean) ? mean : null));
  const [fastest, highest] = [Math.max(90, ...means), Math.max(...spreads.map(({ high }) => high ?? 0))];
  const top = 20 * Math.ceil(clamp(highest, 1.1 * fastest, 1.5 * fastest) / 20);
  const draw = (ctx, box, xOf, chart) => {
    const yOf = (rate) => chart.valToPos(Math.min(rate, top), "y");
    Object.assign(ctx, { fillStyle: "#0077bb33", globalCompositeOperation: "destination-over" });
    const path = new Path2D();
    spreads.forEach(({ low, high }, i) => {
      if (low) path.rect(xOf(bins[i].min), yOf(high), xOf(bins[i].max) - xOf(bins[i].min), yOf(low) - yOf(high));
    });
    ctx.fill(path);
  };
  const caption = Object.assign(addText(byId("trend"), "div"), { className: "caption" });
  const name = `Rate in bpm (${mainRow.name}, means of ${size < 60 ? `${size} s` : `${size / 60} min`})`;
  const label = addText(caption, "span", name);
  const series = [{ stroke: "#005588", width: 1.25, points: { show: false } }];
  const chart = addChart({ parent: byId("trend"), shown: () => whole, series, range: () => [0, top], draw });
  chart.setData([bins.map(({ min, max }) => (min + max) / 2), means]);
  chart.over.addEventListener("pointermove", (event) => {
    const index = Math.floor((chart.posToVal(event.offsetX, "x") - whole.min) / size);
    label.textContent = means[index] ? `${name}: ${means[index].toFixed(0)} at ${clock(bins[index].min)}` : name;
  });
  chart.over.onpointerleave = () => (label.textContent = name);
  return { chart, height: () => RATE_HEIGHT, show: useAsMap(chart) };
}

/** A bar for each bin, as high as its count is of the greatest. */
function countLane(name, { color, times }, bins) {
  const counts = bins.map((bin) => within(times, bin)).map(([first, end]) => end - first);
  const most = Math.max(...counts);
  const draw = (ctx, xOf, top) => {
    ctx.fillStyle = color;
    bins.forEach(({ min, max }, i) => {
      const height = counts[i] && 1 + ((LANE - 1) * counts[i]) / most;
      ctx.fillRect(xOf(min), top + LANE - height, Math.max(xOf(max) - xOf(min), 1), height);
    });
  };
  return { name: `${name} beats`, color, draw };
}

function addLanes(bins) {
  const lanes = bandRows.map(({ name, color, bands }) => ({
    name,
    color,
    draw: (ctx, xOf, top) => fillBands(ctx, bands, whole, xOf, top, LANE, 0.85),
  }));
  for (const [name, beats] of classes.get(mainRow) ?? []) {
    if (name === "S" || name === "V") lanes.push(countLane(name, beats, bins));
  }
  const pitch = () => LANE + 3 + nameRoom();
  const draw = (ctx, box, xOf) =>
    lanes.forEach((lane, index) => {
      const top = (index + 1) * pitch() - LANE - 3;
      drawName(ctx, lane.name, lane.color, top + LANE / 2, LANE);
      lane.draw(ctx, xOf, top);
    });
  const options = { shown: () => whole, range: NO_RANGE, yAxis: NO_AXIS, hasTimes: true, draw };
  const chart = addChart({ parent: byId("trend"), ...options });
  showBlank(chart, whole);
  return { chart, height: () => pitch() * lanes.length + 8 + AXIS, show: useAsMap(chart) };
}

function addTrend() {
  const [size, bins] = binsOfRecord();
  if (holter) charts.push(addRateTrend(size, bins));
  charts.push(addLanes(bins));
}
