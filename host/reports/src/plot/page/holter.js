// What a reader of a long ECG wants to know of a row of beats: rates, pauses, runs and counts. Rates are a minute.

/** The least gap between beats that is a pause, in seconds. */
const PAUSE = 2;
/** The same before the first beat and after the last, where a detector may not have had time to decide. */
const EDGE_PAUSE = 5;
/** In a record that has no signal, so long a gap between beats is taken to be a loss of the signal, and no pause. */
const LOST = 30;
/** The seconds of a minute that must be readable for its rate to count. */
const READABLE_MINUTE = 45;

/** The gaps in a record without a signal. */
function lostSpans({ times }) {
  const ends = figure.panels[0].traces[0].style === "dots" ? [whole.min, ...times, whole.max] : [];
  return ends.slice(1).flatMap((end, i) => (end - ends[i] >= LOST ? [{ start: ends[i], end }] : []));
}

/** The spans of noise and fibrillation, in order and apart: by the programs for their beats, and else by the labels. */
function unreadableSpans(row, lost) {
  const rows = bandRows.filter((other) => (other.program === null) === (row.program === null));
  const bands = rows.flatMap((other) => other.bands).filter((band) => band.sort === "unreadable");
  const spans = [];
  for (const { start, end } of [...bands, ...lost].sort((a, b) => a.start - b.start)) {
    const last = spans.at(-1);
    if (last?.end >= start) last.end = Math.max(last.end, end);
    else spans.push({ start, end });
  }
  return spans;
}

/** Measures a row's beats. An interval that touches noise or fibrillation is left out of rates and runs. */
function measure(row) {
  const { times } = row.beats;
  const [gaps, explained] = [lostSpans(row.beats), unreadableSpans(row, [])];
  const hidden = unreadableSpans(row, gaps);
  const lost = gaps.filter((gap) => !explained.some(({ start, end }) => start < gap.end && end > gap.start));
  const firstHidden = (time) => countBefore(hidden.length, (i) => hidden[i].end, time + 1e-9);
  // The readable intervals up to each beat: how many, and how long together.
  const [counts, seconds] = [new Float64Array(times.length), new Float64Array(times.length)];
  const pauses = [];
  const addPauses = (start, end) => {
    for (let i = firstHidden(start); start < end; start = hidden[i++]?.end ?? end) {
      const stop = Math.min(hidden[i]?.start ?? end, end);
      if (stop - start >= PAUSE - 1e-9) pauses.push({ start, end: stop });
    }
  };
  if ((times[0] ?? whole.max) - whole.min >= EDGE_PAUSE) addPauses(whole.min, times[0] ?? whole.max);
  for (let i = 1; i < times.length; i++) {
    const interval = times[i] - times[i - 1];
    const isClear = interval > 0 && !(hidden[firstHidden(times[i - 1])]?.start < times[i]);
    counts[i] = counts[i - 1] + Number(isClear);
    seconds[i] = seconds[i - 1] + (isClear ? interval : 0);
    if (interval >= PAUSE - 1e-9) addPauses(times[i - 1], times[i]);
  }
  if (whole.max - times.at(-1) >= EDGE_PAUSE) addPauses(times.at(-1), whole.max);

  /** Whether the interval after a beat counts toward rates and runs. */
  const isReadable = (index) => counts[index + 1] > counts[index];
  /** From one beat to another, or NaN. */
  const rateBetween = (first, last) =>
    last > first ? (60 * (counts[last] - counts[first])) / (seconds[last] - seconds[first]) : NaN;
  let [slowest, fastest] = [null, null];
  for (let first = 0, last = 0; first < times.length; first++) {
    while (times[last] < times[first] + 60 - 1e-9) last++;
    if (!(isReadable(first) && seconds[last] - seconds[first] >= READABLE_MINUTE)) continue;
    const minute = { start: times[first], end: times[last], rate: rateBetween(first, last) };
    if (!slowest || minute.rate < slowest.rate - 1e-9) slowest = minute;
    if (!fastest || minute.rate > fastest.rate + 1e-9) fastest = minute;
  }

  /** The mean rate of the intervals that overlap a span, and the rates that a tenth of them are below and above. */
  const spread = (start, end) => {
    const [first, last] = [Math.max(rank(times, start) - 1, 0), Math.min(rank(times, end), times.length - 1)];
    const rates = [];
    for (let i = first; i < last; i++) if (isReadable(i)) rates.push(rateBetween(i, i + 1));
    rates.sort((a, b) => a - b);
    const tenth = Math.floor(rates.length / 10);
    return { mean: rateBetween(first, last), low: rates[tenth], high: rates.at(-1 - tenth) };
  };
  const rateIn = (start, end) => rateBetween(rank(times, start), rank(times, end - 1e-9) - 1);

  /** Each stretch of two or more beats of a class in a row. */
  const runsOf = (name) => {
    const runs = [];
    const isOfClass = (index) => kindOf(row.beats, index)?.class === name;
    for (let first = 0, last = 0; first < times.length; first = ++last) {
      while (isOfClass(last) && isOfClass(last + 1) && isReadable(last)) last++;
      if (last === first) continue;
      runs.push({ start: times[first], end: times[last], beats: last - first + 1, rate: rateBetween(first, last) });
    }
    return runs;
  };
  return { mean: rateBetween(0, times.length - 1), slowest, fastest, pauses, lost, rateIn, spread, runsOf };
}

/** A map from each class that occurs to its `{ color, times }`. */
function beatsByClass(beats) {
  const groups = [...groupBy(beats.kindIndices.keys(), (index) => classOf(kindOf(beats, index)))];
  const order = (name) => ["N", "S", "V", "F", "Q", name].indexOf(name);
  groups.sort(([a], [b]) => order(a) - order(b));
  const describe = (indices) => ({ color: kindOf(beats, indices[0]).color, times: indices.map((i) => beats.times[i]) });
  return new Map(groups.map(([name, indices]) => [name, describe(indices)]));
}

const classes = new Map(beatRows.map((row) => [row, beatsByClass(row.beats)]));
const holter = mainRow && figure.hasSeconds ? measure(mainRow) : null;
