// Puts the page together, and connects the controls.

/** The charts of the strip, which all show the view. */
const parts = figure.rows.length ? [addRows()] : [];
figure.panels.forEach((panel, index) => {
  const isLast = index === figure.panels.length - 1;
  parts.push(panel.traces ? addTraces(panel, index, isLast) : addSpectrogram(panel, isLast));
});
charts.push(...parts, addOverview());
addTours();
if (isLong && figure.hasSeconds && figure.rows.length) addSummary();

const stepTour = (name, direction) => tours.get(name)?.step(direction);

const ACTIONS = [
  { button: "previous", keys: ["p"], act: () => stepTour(byId("tour").value, -1) },
  { button: "next", keys: ["n"], act: () => stepTour(byId("tour").value, 1) },
  { keys: ["r"], act: () => stepTour(RHYTHM_TOUR, 1) },
  { keys: ["e"], act: () => stepTour(EPISODE_TOUR, 1) },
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

/** Shares the window's height among the charts. On paper they get a width that fits A4 and Letter. */
function layOut(isPrinted = false) {
  const around = [...document.querySelectorAll("header, #facts, nav, footer, .caption")];
  const taken = sum(around.map((element) => element.offsetHeight)) + sum(charts.map((part) => part.height()));
  const share = (innerHeight - 50 - taken) / sum(charts.map((part) => part.weight ?? 0));
  const unit = isPrinted || isNarrow() ? 110 : clamp(share, 90, isLead(firstTrace) ? 190 : 260);
  const width = isPrinted ? 680 : Math.max(byId("charts").clientWidth, 2 * gutter());
  charts.forEach(({ chart, height, weight = 0 }) =>
    chart.setSize({ width, height: Math.floor(height() + unit * weight) }),
  );
  document.body.style.setProperty("--gutter", `${gutter()}px`);
  redraw();
}

document.title = document.querySelector("h1").textContent = figure.title;
for (const row of figure.rows.filter((row) => row.summary)) {
  addText(byId("summaries"), "span", `${row.name}: ${row.summary}`, row.color);
}
for (const kind of ["missed", "extra", "confused"]) {
  byId(kind).firstChild.style.color = figure.colors[kind];
  byId(kind).hidden = !detectors.some((row) => row.beats[kind].length);
}
byId("waits").hidden = !bandRows.some((row) => row.bands.some((band) => band.wait));
byId("stepping").hidden = !tours.size;
byId("tour").onchange = () => tours.get(byId("tour").value).visit(0);
for (const { button, act } of ACTIONS.filter(({ button }) => button)) byId(button).onclick = act;
onkeydown = (event) => {
  const action = ACTIONS.find(({ keys }) => keys.includes(event.key));
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action.act();
};
parts.forEach(listen);
onhashchange = followAddress;
onresize = onafterprint = () => layOut();
onbeforeprint = () => layOut(true);
// The labels of a record may start some way into it.
setView(
  timeOf(firstTrace, 0) - whole.min > usual() / 2 ? timeOf(firstTrace, 0) - usual() / 10 : whole.min,
  isLong ? usual() : Infinity,
);
followAddress();
layOut();
