// The figure's data, and the part of it that a view needs.
"use strict";

const ARRAYS = { u8: Uint8Array, f32: Float32Array, f64: Float64Array };

/** Turns each `{ f32: base64 }` and its like into a typed array. */
function revive(_, value) {
  const type = Object.keys(ARRAYS).find((name) => typeof value?.[name] === "string");
  if (!type) return value;
  const text = atob(value[type]);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[type](bytes.buffer);
}

const figure = JSON.parse(document.getElementById("figure").textContent, revive);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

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

const timeOf = (trace, index) => (trace.samples[index] ?? trace.first + index) / trace.rate;

const indexAt = (trace, time) => countBefore(trace.values.length, (index) => timeOf(trace, index), time);

/** The indices of the first of `times` in a view, and of the first after it. */
const within = (times, view) => [view.min, view.max].map((time) => countBefore(times.length, (i) => times[i], time));

/** The value at a time, or else the one before it. */
const valueAt = (trace, time) => trace.values[indexAt(trace, time + 0.5 / trace.rate) - 1];

/** The least and greatest value for each pixel, which looks the same as drawing them all. A null is a gap. */
function outline(trace, view, pixels) {
  const { values } = trace;
  const first = Math.max(indexAt(trace, view.min) - 1, 0);
  const end = Math.min(indexAt(trace, view.max) + 1, values.length);
  const size = Math.max(1, Math.floor((end - first) / pixels));
  const [xs, ys] = [[], []];
  const keep = (index) => {
    const [x, y] = [timeOf(trace, index), values[index]];
    if (x === xs.at(-1)) return;
    xs.push(x);
    ys.push(Number.isFinite(y) ? clamp(y, -1e300, 1e300) : null);
  };
  // Groups start at multiples of their size, so that panning does not make the line shimmer.
  for (let start = first - (first % size); start < end; start += size) {
    let [low, high, least, greatest] = [start, start, Infinity, -Infinity];
    for (let i = start, stop = Math.min(start + size, end); i < stop; i++) {
      const value = values[i];
      if (value < least && value > -Infinity) ((least = value), (low = i));
      if (value > greatest && value < Infinity) ((greatest = value), (high = i));
    }
    keep(Math.min(low, high));
    keep(Math.max(low, high));
  }
  return [xs, ys];
}

/** The same spectrogram with half as many columns, each the stronger of two. Level 0 is blank. */
function halve(image) {
  const { rows, levels, zero } = image;
  const pooled = new Uint8Array(Math.ceil(levels.length / rows / 2) * rows);
  for (let start = 0; start < pooled.length; start += rows) {
    for (let row = 0; row < rows; row++) {
      const a = levels[2 * start + row];
      const b = levels[2 * start + rows + row] ?? 0;
      pooled[start + row] = a === 0 || (b !== 0 && Math.abs(b - zero) > Math.abs(a - zero)) ? b : a;
    }
  }
  return { ...image, levels: pooled, step: 2 * image.step, coarser: undefined };
}

/** The columns of a spectrogram in a view, no more than about `pixels` of them, with the times of their edges. */
function picture(image, view, pixels) {
  while ((view.max - view.min) / image.step > pixels) image = image.coarser ??= halve(image);
  const { rows, levels, palette, start, step } = image;
  const first = Math.max(Math.floor((view.min - start) / step), 0);
  const width = Math.min(Math.ceil((view.max - start) / step), levels.length / rows) - first;
  if (width <= 0) return null;
  const data = new ImageData(width, rows);
  const words = new DataView(data.data.buffer);
  for (let x = 0; x < width; x++) {
    for (let row = 0; row < rows; row++) {
      words.setUint32(4 * ((rows - 1 - row) * width + x), (palette[levels[(first + x) * rows + row]] << 8) | 255);
    }
  }
  return { data, start: start + first * step, end: start + (first + width) * step };
}

/** A time as `m:ss` or `h:mm:ss`, which `--from` and `--to` also take. */
function clock(time, decimals) {
  if (!figure.hasRate) return time.toFixed(0);
  const rounded = Number(time.toFixed(decimals));
  const seconds = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${seconds}` : `${minutes}:${seconds}`;
}
