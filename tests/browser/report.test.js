// Reads the summary of a synthetic record of two hours, whose every figure is known. Start it with ./run.

import assert from "node:assert/strict";
import { assertView, pixels, plot, settle, testOn, write, writeLabels } from "./support.js";

const RATE = 40;
const SECONDS = 7200;

/** A sample of 1 or 2 is a beat, and one of -1, -2 or -3 a verdict on the time from 2 s before it. */
const PROGRAM = `
use std.stream.{filter, map}
enum Kind { N, V }
enum Rhythm { Normal, Af, Noise }
stream beats: float in mV -> { at: int, kind: Kind } = filter(|x| x > 0.0) >> map(|x| { at: now, kind: [N, V][int(x) - 1] })
main: float in mV -> { rhythm: Rhythm, at: int } =
    filter(|x| x < 0.0) >> map(|x| { rhythm: [Normal, Af, Noise][int(-x) - 1], at: now - 2s })`;

const range = (start, end, step) => Array.from({ length: Math.ceil((end - start) / step) }, (_, i) => start + i * step);

/** A beat a second, but for a slow minute, a fast one, a pause of 4 s, and 20 s that noise hides. */
const BEATS = [
  [1, 600, 1],
  [600, 660, 1.5],
  [660, 1200, 1],
  [1200, 1260, 0.5],
  [1260, 1801, 1],
  [1804, 2401, 1],
  [2420, SECONDS, 1],
].flatMap((span) => range(...span));
/** The last is labelled normal. */
const VENTRICULAR = [100, 101, 102, 103, 200];
/** Onsets with their rhythms. In the second hour there are 1,000 episodes of 1 s, and then one of 100 s. */
const VERDICTS = [
  [0.25, 1],
  [2400.25, 3],
  [2419.75, 1],
  ...range(3600.25, 6600, 3).flatMap((start) => [
    [start, 2],
    [start + 1, 1],
  ]),
  [7000.25, 2],
  [7100.25, 1],
];

const samples = Array(RATE * SECONDS).fill(0);
BEATS.forEach((time) => (samples[time * RATE] = VENTRICULAR.includes(time) ? 2 : 1));
VERDICTS.forEach(([time, code]) => (samples[(time + 2) * RATE] = -code));
write("report.qre", PROGRAM);
write("r.csv", `ecg\n${samples.join("\n")}\n`);
const codeOf = (time) => (VENTRICULAR.slice(0, -1).includes(time) ? 5 : 1);
const labels = BEATS.map((time) => [time * RATE, codeOf(time)]);
writeLabels("r.atr", labels);
plot("report.qre", "r.csv", "--rate", `${RATE}`, "--compare", "beats");

write("long.qre", "main: float in ms -> { at: int } = iter { any; emit { at: now } }");
write("rr.csv", `rr (ms)\n${[...Array(500).fill(1000), 2500, 90_000, ...Array(500).fill(1000)].join("\n")}\n`);
plot("long.qre", "rr.csv");

write("late.csv", `ecg\n${range(0, 120 * RATE, 1).map((i) => Number(i >= 40 * RATE && i % RATE === 0)).join("\n")}\n`);
plot("report.qre", "late.csv", "--rate", `${RATE}`, "--entry", "beats");

/** The texts of each match's children. */
const texts = (page, selector) =>
  page.$$eval(selector, (all) => all.map((one) => [...one.children].map((cell) => cell.textContent).join("|")));

testOn("r.html", "the summary has the record's figures", async (page) => {
  assert.deepEqual(await texts(page, "#facts > *"), [
    "Length|2:00:00",
    "Mean rate|60 bpm",
    "Slowest minute|40 bpm|at 0:10:00",
    "Fastest minute|120 bpm|at 0:20:00",
    "Longest pause|4.0 s|at 0:30:00",
    "Longest V run|4 beats|at 0:01:40",
  ]);
  assert.deepEqual(await texts(page, "#counts tbody tr"), [
    "N normal|7,212|>99.9%|7,213",
    "V ventricular|5|<0.1%|4",
    "all|7,217||7,217",
  ]);
  assert.deepEqual(await texts(page, "#rhythms tbody tr"), [
    "Normal|1:41:20|84.4%|1,003",
    "Af|0:18:20|15.3%|1,001",
    "Noise|19.5 s|0.3%|1",
  ]);
  const means = await page.evaluate(() => charts.at(-2).chart.data[1]);
  assert.deepEqual([means[30], means[62], means[122], means[241]], [60, 40, 120, null]);
  await page.click("text=Longest pause");
  await assertView(page, 1797, 1807);
  await page.click("text=Slowest minute");
  await assertView(page, 592.5, 667.5);
});

testOn("r.html", "a thousand episodes can be sorted, narrowed and visited", async (page) => {
  const first = async () => (await texts(page, "#list tbody tr"))[0];
  assert.equal(await first(), "0:40:00|Noise|19.5 s|–|2.0 s");
  assert.equal(await page.textContent("#page"), "1–50 of 1,002");
  await page.click("#later");
  assert.equal(await first(), "1:02:27|Af|1.0 s|–|2.0 s");
  await page.click("#list >> text=Length");
  assert.equal(await first(), "1:56:40|Af|0:01:40|60|2.0 s");
  await page.locator("#list tbody button").first().press("Enter");
  await assertView(page, 6998.25, 7008.25);
  // The line from the onset to the verdict.
  assert.ok((await pixels(page, 0, [153, 68, 187])) > 200);
  await page.keyboard.press("n");
  assert.equal(await page.textContent("#status"), "Episode 2 of 1,002: Noise for 19.5 s at 0:40:00.25");
  await page.selectOption("#filter", "beats: Pause (1)");
  assert.deepEqual(await texts(page, "#list tbody tr"), ["0:30:00|Pause|4.0 s"]);
  await page.click("#rhythms >> text=1,001");
  assert.equal(await page.textContent("#status"), "Episode 1 of 1,001: Af for 0:01:40 at 1:56:40.25");
});

testOn("r.html", "a wrong kind is marked, and a key away", async (page) => {
  const boxes = async () => [await pixels(page, 0, [238, 51, 119]), await pixels(page, 1, [238, 51, 119])];
  assert.deepEqual(await boxes(), [0, 0]);
  await page.keyboard.press("n");
  assert.equal(await page.textContent("#status"), "Error 1 of 1: beats, N called V at 0:03:20.00");
  await assertView(page, 195, 205);
  assert.ok((await boxes()).every((count) => count > 40));
});

testOn("r.html", "a phone needs no sideways scrolling, and a jump shows the strip", async (page) => {
  await page.setViewportSize({ width: 360, height: 640 });
  await page.reload();
  await page.click("text=Longest V run");
  await settle(page);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const signal = await page.locator("#charts .u-over").nth(1).boundingBox();
  assert.ok(signal.width > 250 && signal.y > 0 && signal.y + signal.height < 640, JSON.stringify(signal));
});

testOn("rr.html", "without a signal, a long gap is no pause", async (page) => {
  assert.equal((await texts(page, "#facts > *")).at(-1), "Longest pause|2.5 s|at 0:08:20");
  assert.deepEqual(await texts(page, "#list tbody tr"), ["0:08:20|Pause|2.5 s", "0:08:22|Gap|0:01:30"]);
});

testOn("late.html", "a pause may come before the first beat", async (page) => {
  assert.ok((await texts(page, "#facts > *")).includes("Longest pause|40.0 s|at 0:00:00"));
});
