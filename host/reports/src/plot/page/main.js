// The view, and the controls that move it. The address ends in `#FROM,TO`, so that a view can be bookmarked.

const byId = (id) => document.getElementById(id);
const whole = { min: figure.span[0], max: figure.span[1] };
const narrowest = Math.min(8 / figure.panels[0].traces[0].rate, whole.max - whole.min);
/** The width of the first view, and the most after a jump: ten seconds of an ECG. */
const usual = figure.hasRate && narrowest < 0.5 ? 10 : 100 * narrowest;
let view = whole;

const shown = () => view;
const parts = figure.rows.length ? [addRows(shown)] : [];
figure.panels.forEach((panel, index) => {
  const isLast = index === figure.panels.length - 1;
  parts.push(panel.traces ? addTraces(shown, panel, index === 0, isLast) : addSpectrogram(shown, panel, isLast));
});
const overview = addOverview(whole);

let [frame, bookmark] = [0, 0];

/** Moves the view, within the figure. However often it moves, it is drawn once a frame. */
function setView(min, width) {
  width = clamp(width, narrowest, whole.max - whole.min);
  min = clamp(min, whole.min, whole.max - width);
  view = { min, max: min + width };
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    [...parts, overview].forEach((part) => part.show(view));
  });
  // Browsers limit how often the address may change.
  clearTimeout(bookmark);
  const ends = [view.min, view.max].map((time) => Number(time.toFixed(6)));
  bookmark = setTimeout(() => history.replaceState(null, "", `#${ends}`), 200);
}

const viewWidth = () => view.max - view.min;
const middle = () => view.min + viewWidth() / 2;
const pan = (share) => setView(view.min + share * viewWidth(), viewWidth());

function zoom(factor, around = middle()) {
  const width = clamp(viewWidth() * factor, narrowest, whole.max - whole.min);
  setView(around - ((around - view.min) * width) / viewWidth(), width);
}

/** A function that goes to the next (1) or previous (-1) of `stops`, each `{ time, text }`. */
function tour(noun, stops) {
  stops.sort((a, b) => a.time - b.time);
  let [index, left] = [0, null];
  const before = (time) => countBefore(stops.length, (i) => stops[i].time, time);
  const go = (direction) => {
    if (!stops.length) return;
    // Once the user has moved the view, the tour carries on from there.
    const next = direction > 0 ? before(view.min === whole.min ? whole.min : middle()) : before(middle()) - 1;
    index = ((left === view ? index + direction : next) + stops.length) % stops.length;
    const { time, text } = stops[index];
    const width = Math.min(viewWidth(), usual);
    setView(time - width / 2, width);
    left = view;
    byId("status").textContent = `${noun} ${index + 1} of ${stops.length}: ${text} at ${clock(time, 2)}`;
  };
  return Object.assign(go, { isEmpty: !stops.length });
}

const errorsOf = (row, kind) => Array.from(row[kind], (time) => ({ time, text: `${row.name}, ${kind}` }));
const changesOf = (row) => row.bands.map((band) => ({ time: band.start, text: `${row.name}, ${band.name}` }));
const errors = tour(
  "Error",
  figure.rows.flatMap((row) => [...errorsOf(row, "missed"), ...errorsOf(row, "extra")]),
);
const rhythms = tour(
  "Rhythm",
  figure.rows.flatMap(changesOf).filter(({ time }) => time > whole.min),
);

const ACTIONS = [
  { button: "previous-error", keys: ["p"], act: () => errors(-1), hidden: errors.isEmpty },
  { button: "next-error", keys: ["n"], act: () => errors(1), hidden: errors.isEmpty },
  { button: "next-rhythm", keys: ["r"], act: () => rhythms(1), hidden: rhythms.isEmpty },
  { button: "zoom-in", keys: ["+", "="], act: () => zoom(0.5) },
  { button: "zoom-out", keys: ["-"], act: () => zoom(2) },
  { button: "whole", keys: ["0"], act: () => setView(whole.min, Infinity) },
  { keys: ["ArrowLeft"], act: () => pan(-0.25) },
  { keys: ["ArrowRight"], act: () => pan(0.25) },
];

function listen({ chart }) {
  const { over } = chart;
  const share = (event) => (event.clientX - over.getBoundingClientRect().left) / over.clientWidth;
  const timeAt = (event) => view.min + share(event) * viewWidth();
  const point = (time) => parts.forEach((part) => part.point?.(time));
  let held = null;
  over.onpointerdown = (event) => {
    over.setPointerCapture(event.pointerId);
    held = timeAt(event);
  };
  over.onlostpointercapture = () => (held = null);
  over.onpointerleave = () => point(null);
  over.onpointermove = (event) =>
    held === null ? point(timeAt(event)) : setView(held - share(event) * viewWidth(), viewWidth());
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((pixels * event.deltaX) / over.clientWidth);
    else zoom(Math.exp(0.002 * pixels * event.deltaY), timeAt(event));
  };
  over.addEventListener("wheel", onWheel, { passive: false });
}

/** Shares the window's height among the charts. */
function layOut() {
  const all = [...parts, overview];
  const total = (key) => all.reduce((sum, part) => sum + (part[key] ?? 0), 0);
  const around = [...document.querySelectorAll("header, footer, .caption")].map((element) => element.offsetHeight);
  const spare = innerHeight - 30 - around.reduce((a, b) => a + b) - total("height");
  const unit = clamp(spare / total("weight"), 90, 260);
  const width = Math.max(document.querySelector("main").clientWidth, 2 * GUTTER);
  all.forEach((part) => part.chart.setSize({ width, height: Math.floor(part.height + unit * (part.weight ?? 0)) }));
  setView(view.min, viewWidth());
}

function followAddress() {
  const [min, max] = location.hash.slice(1).split(",").map(Number);
  if (max > min) setView(min, max - min);
}

document.title = document.querySelector("h1").textContent = figure.title;
for (const row of figure.rows.filter((row) => row.summary)) {
  addText(byId("summaries"), "span", `${row.name}: ${row.summary}`, row.color);
}
for (const kind of ["missed", "extra"]) byId(kind).style.color = figure.colors[kind];
byId("key").hidden = errors.isEmpty;
for (const { button, act, hidden = false } of ACTIONS.filter(({ button }) => button)) {
  Object.assign(byId(button), { onclick: act, hidden });
}
onkeydown = (event) => {
  const action = ACTIONS.find(({ keys }) => keys.includes(event.key));
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action.act();
};
parts.forEach(listen);
overview.chart.over.onpointerdown = overview.chart.over.onpointermove = (event) => {
  if (event.buttons) setView(overview.chart.posToVal(event.offsetX, "x") - viewWidth() / 2, viewWidth());
};
onhashchange = followAddress;
onresize = layOut;
// A short figure is shown whole.
setView(whole.min, whole.max - whole.min > 6 * usual ? usual : Infinity);
followAddress();
layOut();
