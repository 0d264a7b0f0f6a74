// The figure's data, and searching it by time.

const ARRAYS = { u8: Uint8Array, f32: Float32Array, f64: Float64Array };

/** Turns each `{ f32: base64 }` and its like into a typed array, and each `{ packed }` into a list. */
function revive(_, value) {
  if (value?.packed) return packedList(value);
  const type = Object.keys(ARRAYS).find((name) => typeof value?.[name] === "string");
  return type ? new ARRAYS[type](bytesOf(value[type]).buffer) : value;
}

const figure = JSON.parse(document.getElementById("figure").textContent, revive);
const whole = { min: figure.span[0], max: figure.span[1] };
const duration = whole.max - whole.min;
const beatRows = figure.rows.filter((row) => row.beats);
const bandRows = figure.rows.filter((row) => !row.beats);
const detectors = beatRows.filter((row) => row.program !== null);

/** The beats that are measured: a program's, by choice with kinds, or else the labelled ones. */
const mainRow = detectors.find((row) => row.beats.kinds.length) ?? detectors[0] ?? beatRows.at(-1);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** A map from each key to its items, in the order of their first appearance. */
function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

/** How many of `count` rising times are before `time`. */
function countBefore(count, timeAt, time) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (timeAt(middle) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

const rank = (times, time) => countBefore(times.length, (i) => times[i], time);
const includes = (times, time) => times[rank(times, time)] === time;

/** The indices of the first of `times` in a view, and of the first after it. */
const within = (times, view) => [rank(times, view.min), rank(times, view.max)];

const timeOf = (trace, index) => (trace.samples[index] ?? trace.first + index) / trace.rate;

const indexAt = (trace, time) => countBefore(trace.values.length, (index) => timeOf(trace, index), time);

/** The value at a time, or else the one before it. */
const valueAt = (trace, time) => trace.values.get(indexAt(trace, time + 0.5 / trace.rate) - 1);

/** A beat's `{ symbol, class, color }`, if it has a kind. */
const kindOf = (beats, index) => beats.kinds[beats.kindIndices[index]];

/** What a kind is counted under. */
const classOf = (kind) => kind.class ?? kind.symbol;
