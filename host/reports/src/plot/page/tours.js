// Lists of places to step through, of which the menu above the strip chooses one.

/** By their names in the menu. */
const tours = new Map();

/** Adds a tour of `stops`, each `{ start, end, text }`. Those that are `inOrder` go by time. */
function addTour(name, noun, stops, { inOrder = true, onVisit } = {}) {
  if (inOrder) stops.sort((a, b) => a.start - b.start);
  let [index, left] = [-1, null];
  const before = (time) => countBefore(stops.length, (i) => stops[i].start, time);
  const visit = (wanted) => {
    if (!stops.length) return;
    index = (wanted + stops.length) % stops.length;
    const stop = stops[index];
    jump(stop, `${noun} ${count(index + 1)} of ${count(stops.length)}: ${stop.text} at ${clock(stop.start, 2)}`);
    left = view;
    option.selected = true;
    onVisit?.(index);
  };
  const step = (direction) => {
    if (left === view || !inOrder) return visit(index + direction);
    // Once the user has moved the view, the tour carries on from there.
    visit(direction > 0 ? before(view.min === whole.min ? whole.min : middle()) : before(middle()) - 1);
  };
  const option = tours.get(name)?.option ?? addText(byId("tour"), "option");
  Object.assign(option, { value: name, textContent: `${name} (${count(stops.length)})` });
  tours.set(name, { visit, step, option });
}

const stopsAt = (times, text) => Array.from(times, (start) => ({ start, text }));

/** The beats to which a detector gives another class than the reference does. */
const confusionsOf = ({ name, beats }) =>
  Array.from(beats.confused, (start, index) => {
    const pair = `${beats.labelled[index]} called ${classOf(kindOf(beats, rank(beats.times, start)))}`;
    return { start, pair, text: `${name}, ${pair}` };
  });

const RHYTHM_TOUR = "Changes of rhythm";
const classTour = (row, name) => `${name} beats of ${row.name}`;

function addTours() {
  const add = (name, noun, stops) => stops.length && addTour(name, noun, stops);
  const errorsOf = (kind) => detectors.flatMap((row) => stopsAt(row.beats[kind], `${row.name}, ${kind}`));
  const [missed, extra, confused] = [errorsOf("missed"), errorsOf("extra"), detectors.flatMap(confusionsOf)];
  add("Errors", "Error", [...missed, ...extra, ...confused]);
  add("Missed beats", "Error", missed);
  add("Extra beats", "Error", extra);
  add("Wrong kinds", "Error", confused);
  for (const [pair, stops] of groupBy(confused, (stop) => stop.pair)) add(pair, "Error", stops);
  const changesOf = (row) => row.bands.map(({ start, name }) => ({ start, text: `${row.name}, ${name}` }));
  const changes = bandRows.flatMap(changesOf).filter(({ start }) => start > whole.min);
  add(RHYTHM_TOUR, "Rhythm", changes);
  for (const [row, groups] of classes) {
    for (const [name, { times }] of groups) {
      if (name !== "N") add(classTour(row, name), "Beat", stopsAt(times, `${row.name}, ${name}`));
    }
  }
}
