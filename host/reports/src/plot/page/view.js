// The times that the strip shows. The address ends in `#FROM,TO`, so that a view can be bookmarked.

const narrowScreen = matchMedia("screen and (max-width: 639px)");
const isNarrow = () => narrowScreen.matches;

const firstTrace = figure.panels[0].traces[0];
const narrowest = Math.min(8 / firstTrace.rate, duration);

/** The width of the first view, and the most after a jump: ten seconds of an ECG, or 50 events. */
function usual() {
  const { samples, values } = firstTrace;
  const sampled = figure.hasSeconds && narrowest < 0.5 ? 10 : 100 * narrowest;
  const width = samples.length ? (50 * duration) / samples.length : values.length ? sampled : duration / 10;
  return isNarrow() ? width / 2 : width;
}

const isLong = duration > Math.min(6 * usual(), figure.hasSeconds ? 60 : Infinity);
let view = whole;
/** The `{ start, end }` that was last jumped to. */
let target = null;
/** Every chart, each `{ chart, weight, height(), show(view), point(time) }`, of which `chart` is a uPlot. */
const charts = [];
let [frame, bookmark] = [0, 0];

function redraw() {
  frame = 0;
  charts.forEach((part) => part.show(view));
}

/** Moves the view, within the figure. However often it moves, it is drawn once a frame. */
function setView(min, width) {
  width = clamp(width, narrowest, duration);
  min = clamp(min, whole.min, whole.max - width);
  view = { min, max: min + width };
  frame ||= requestAnimationFrame(redraw);
  // Browsers limit how often the address may change.
  clearTimeout(bookmark);
  const ends = [view.min, view.max].map((time) => Number(time.toFixed(6)));
  bookmark = setTimeout(() => history.replaceState(null, "", `#${ends}`), 200);
}

const viewWidth = () => view.max - view.min;
const middle = () => view.min + viewWidth() / 2;
const pan = (share) => setView(view.min + share * viewWidth(), viewWidth());

function zoom(factor, around = middle()) {
  const width = clamp(viewWidth() * factor, narrowest, duration);
  setView(around - ((around - view.min) * width) / viewWidth(), width);
}

/** Shows an instant or a span, and says `text`. Of a long span it shows the onset, unless it `isShownWhole`. */
function jump({ start, end = start, isShownWhole }, text) {
  const length = end - start;
  const width = length ? Math.max(usual(), isShownWhole ? 1.25 * length : 0) : Math.min(viewWidth(), usual());
  setView(start - Math.max((width - length) / 2, isShownWhole ? 0 : width / 5), width);
  target = { start, end };
  byId("status").textContent = text;
  byId("strip").scrollIntoView({ block: "nearest" });
}

function followAddress() {
  const [min, max] = location.hash.slice(1).split(",").map(Number);
  if (max > min) setView(min, max - min);
}
