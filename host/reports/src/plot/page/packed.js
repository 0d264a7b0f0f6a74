// Reads the lists of numbers that `packed.rs` writes, unpacking a block only when one of its values is wanted.

const [SINGLES, DOUBLES] = [0, 1];
const [GROUP, WIDTH_BITS, GAP] = [16, 5, -1];
/** The most blocks of one list that are kept unpacked, which is more than any view reads. */
const KEPT_BLOCKS = 512;

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function unpack(bytes, count) {
  if (bytes[0] === SINGLES) return new Float32Array(bytes.slice(1).buffer);
  if (bytes[0] === DOUBLES) return new Float64Array(bytes.slice(1).buffer);
  const [low, step] = new Float64Array(bytes.slice(1, 17).buffer);
  let place = 8 * 17;
  const bit = () => (bytes[place >> 3] >> (place++ & 7)) & 1;
  const read = (width) => {
    let value = 0;
    for (let i = 0; i < width; i++) value |= bit() << i;
    return value;
  };
  const values = new Float64Array(count);
  for (let i = 0, level = 0, width = 0; i < count; i++) {
    if (i % GROUP === 0) width = read(WIDTH_BITS);
    let high = 0;
    while (place < 8 * bytes.length && !bit()) high++;
    const code = (high << width) | read(width);
    level += (code >> 1) ^ -(code & 1);
    const value = level === GAP ? NaN : low + level * step;
    // Rounding would leave a 0 as something like 1e-16.
    values[i] = Math.abs(value) < 1e-9 * Math.abs(low) ? 0 : value;
  }
  return values;
}

/** A list with a `length`, and `get(index)`, which is undefined outside it. */
function packedList({ packed, block, length, tail }) {
  const kept = new Map();
  let [lines, start, values] = [null, length - tail.length, tail];
  const load = (number) => {
    if (number * block === length - tail.length) return tail;
    lines ??= document.getElementById(packed).textContent.split("\n");
    if (kept.size > KEPT_BLOCKS) kept.delete(kept.keys().next().value);
    if (!kept.has(number)) kept.set(number, unpack(bytesOf(lines[number]), block));
    return kept.get(number);
  };
  const get = (index) => {
    if (!(index >= 0 && index < length)) return undefined;
    if (index < start || index >= start + block) {
      start = index - (index % block);
      values = load(start / block);
    }
    return values[index - start];
  };
  return { length, get };
}
