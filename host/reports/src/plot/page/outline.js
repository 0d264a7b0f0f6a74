// The part of a trace or a spectrogram that a view needs, with no more detail than its pixels can show.

/** The least and greatest value for each pixel, which looks the same as drawing them all. A null is a gap. */
function outline(trace, view, pixels) {
  const { values, envelope, stretch } = trace;
  const first = Math.max(indexAt(trace, view.min) - 1, 0);
  const end = Math.min(indexAt(trace, view.max) + 1, values.length);
  const share = Math.max(1, Math.floor((end - first) / pixels));
  // A wide view reads the envelope, and unpacks nothing.
  const isWide = share >= stretch;
  const size = isWide ? share - (share % stretch) : share;
  const [xs, ys] = [[], []];
  const keep = (index, y) => {
    const x = timeOf(trace, index);
    if (x === xs.at(-1)) return;
    xs.push(x);
    ys.push(Number.isFinite(y) ? clamp(y, -1e300, 1e300) : null);
  };
  // Groups start at multiples of their size, so that panning does not make the line shimmer.
  for (let start = first - (first % size); start < end; start += size) {
    const stop = Math.min(start + size, end);
    let [low, high, least, greatest] = [start, isWide ? (start + stop) >> 1 : start, Infinity, -Infinity];
    if (isWide) {
      for (let i = start / stretch; i < stop / stretch; i++) {
        least = Math.min(least, envelope[2 * i]);
        greatest = Math.max(greatest, envelope[2 * i + 1]);
      }
    } else {
      for (let i = start; i < stop; i++) {
        const value = values.get(i);
        if (value < least && value > -Infinity) ((least = value), (low = i));
        if (value > greatest && value < Infinity) ((greatest = value), (high = i));
      }
    }
    if (low <= high) keep(low, least);
    keep(high, greatest);
    if (low > high) keep(low, least);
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
