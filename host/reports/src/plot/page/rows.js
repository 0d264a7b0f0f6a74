// The rows above the signal: rhythms as bands, and beats as letters or ticks.

const ROW = 22;

/** The bands that a view shows some of. */
function bandsIn({ bands }, view) {
  const first = countBefore(bands.length, (i) => bands[i].end, view.min);
  const end = countBefore(bands.length, (i) => bands[i].start, view.max);
  return bands.slice(first, end);
}

const edges = (band, view, xOf) => [xOf(Math.max(band.start, view.min)), xOf(Math.min(band.end, view.max))];

/** Fills each band as strongly as `alpha`. One too thin for that is solid, and lies over the usual rhythm. */
function fillBands(ctx, bands, view, xOf, top, height, alpha) {
  ctx.fillStyle = "#e8e8e8";
  ctx.fillRect(0, Math.round(top + height) - 1, xOf(view.max), 1);
  for (const isUsual of [true, false]) {
    for (const band of bands.filter((band) => (band.sort === "usual") === isUsual)) {
      const [left, right] = edges(band, view, xOf);
      Object.assign(ctx, { fillStyle: band.color, globalAlpha: isUsual ? 0.3 : right - left < 4 ? 1 : alpha });
      ctx.fillRect(left, top, Math.max(right - left, isUsual ? 0 : 1), height);
    }
  }
  ctx.globalAlpha = 1;
}

const delayOf = (band) => (band.wait ? band.wait[1] - band.wait[0] : NaN);

/** Under each verdict that was dated back, a line to a dot where it was given, which may be after its band has ended. */
function drawWaits(ctx, bands, xOf, y) {
  for (const { wait, color, sort } of bands) {
    if (!wait || wait[1] < view.min || wait[0] > view.max || xOf(wait[1]) - xOf(wait[0]) < 6) continue;
    const [left, right] = edges({ start: wait[0], end: wait[1] }, view, xOf);
    const level = sort === "usual" ? y + 2 : y;
    ctx.fillStyle = sort === "usual" ? "#999" : color;
    ctx.fillRect(left, level - 1, right - left, 2);
    ctx.beginPath();
    if (wait[1] <= view.max) ctx.arc(right, level, 3.5, 0, 2 * Math.PI);
    ctx.fill();
  }
}

function drawBands(ctx, row, xOf, y) {
  const bands = bandsIn(row, view);
  fillBands(ctx, bands, view, xOf, y - ROW / 2 + 2, ROW - 4, 0.3);
  drawWaits(ctx, row.bands, xOf, y + ROW / 2 - 2);
  Object.assign(ctx, { fillStyle: INK, textAlign: "left" });
  for (const band of bands) {
    const [left, right] = edges(band, view, xOf);
    if (right - left < 16) continue;
    const isWaiting = band.wait?.[1] >= view.min;
    const texts = isWaiting ? [`${band.name}, known after ${lasting(delayOf(band))}`, band.name] : [band.name];
    const text = texts.find((text) => right - left > ctx.measureText(text).width + 8);
    if (text) ctx.fillText(text, left + 4, y);
  }
}

function drawBeats(ctx, row, box, xOf, y) {
  const { beats } = row;
  const isRoomy = hasRoom(beats, view, box);
  const tick = (times, color, width) =>
    drawMarks(ctx, times, view, xOf, () => y, { shape: "tick", size: 5, color, width });
  if (!isRoomy && beats.kinds.length) {
    for (const [name, { times, color }] of classes.get(row)) tick(times, name === "N" ? "#bbb" : color, 1);
  } else if (!isRoomy) {
    tick(beats.times, row.color, 0.5);
  } else {
    ctx.textAlign = "center";
    for (const index of trueBeats(beats, view)) {
      const [kind, time] = [kindOf(beats, index), beats.times[index]];
      if (kind) Object.assign(ctx, { fillStyle: kind.color, font: kind.class === "N" ? FONT : `bold ${FONT}` });
      if (kind) ctx.fillText(kind.symbol, xOf(time), y + 1);
      else tick([time], row.color, 2);
    }
    ctx.font = FONT;
  }
  if (hasRoom({ times: beats.confused, missed: beats.missed }, view, box, 30) || isRoomy) {
    drawErrors(ctx, beats, view, xOf, () => y, 5);
  } else {
    for (const kind of ["confused", "missed", "extra"]) {
      drawMarks(ctx, beats[kind], view, xOf, () => y + 9, {
        shape: "tick",
        size: 2,
        color: figure.colors[kind],
        width: 2,
      });
    }
  }
}

function addRows() {
  const pitch = () => ROW + 2 + nameRoom();
  const draw = (ctx, box, xOf) =>
    figure.rows.forEach((row, index) => {
      const y = (index + 1) * pitch() - ROW / 2;
      drawName(ctx, row.name, row.color, y, ROW);
      if (row.beats) drawBeats(ctx, row, box, xOf, y);
      else drawBands(ctx, row, xOf, y);
    });
  const chart = addChart({ range: NO_RANGE, yAxis: NO_AXIS, hasTimes: false, draw });
  return { chart, height: () => pitch() * figure.rows.length + 14, show: (view) => showBlank(chart, view) };
}
