// Opens the page of a synthetic half-hour ECG and uses it as a person would. Start it with ./run.

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { assertView, pixels, plot, settle, testOn, write, writeLabels } from "./support.js";

const RATE = 250;
const SECONDS = 1800;
/** A beat too small to find, and an artefact between two beats. */
const [MISSED, EXTRA] = [600, 1200.5];
const CHANNEL = "</script><img src=x onerror=alert(1)><!--";
const CAPTION = `${CHANNEL} (mV)`;
const RECORD = "=1+1 <b>&amp;";
const EXAMPLE = fileURLToPath(new URL("../../examples/inspect.qre", import.meta.url));

/** A beat each second from the first, with its labels. */
function writeRecord() {
  const wave = (time) => Math.exp(-0.5 * (time / 0.012) ** 2);
  const samples = Array.from({ length: RATE * SECONDS }, (_, index) => {
    const [time, beat] = [index / RATE, Math.round(index / RATE)];
    const height = beat === MISSED ? 0.05 : Number(beat > 0 && beat < SECONDS);
    return (height * wave(time - beat) + wave(time - EXTRA)).toFixed(3);
  });
  write(`${RECORD}.csv`, `"${CHANNEL}"\n${samples.join("\n")}\n`);
  const beats = Array.from({ length: SECONDS - 1 }, (_, index) => [(index + 1) * RATE, 1]);
  writeLabels(`${RECORD}.atr`, beats);
}

const INPUTS = [EXAMPLE, `${RECORD}.csv`, "--rate", `${RATE}`, "--panel", "levels", "--panel", "wavelets"];
writeRecord();
plot(...INPUTS, "-o", "page.html");
plot(...INPUTS, "-o", "span.svg", "--from", "595s", "--to", "605s");
write(`${RECORD}.csv`, "ecg\n1\nnan\nnan\n");
plot(...INPUTS, "-o", "gap.html", "--missing", "nan", "--from", "1");

/** A column for each way to pack a block: steps with gaps and jumps, singles, and doubles. */
const COLUMNS = [
  (index) => (index % 1000 < 5 ? NaN : Math.round(90 * Math.sin(index / 9)) / 200 + (index % 777 ? 0 : 5000)),
  (index) => Math.fround(Math.sin(index)),
  (index) => 1e6 + Math.sin(index),
];
const packedRows = Array.from({ length: 10_000 }, (_, index) => COLUMNS.map((column) => column(index)));
write("packed.csv", `a,b,c\n${packedRows.join("\n")}\n`);
plot(EXAMPLE, "packed.csv", "--rate", `${RATE}`, "--missing", "nan", "--signal", "b", "--signal", "c");

const [ORANGE, RED, YELLOW, BLACK] = [
  [238, 119, 51],
  [204, 51, 17],
  [253, 231, 37],
  [34, 34, 34],
];

testOn("page.html", "names stay text", async (page) => {
  assert.equal(await page.title(), RECORD);
  assert.equal(await page.textContent("h1"), RECORD);
  assert.equal(await page.textContent("#charts .caption"), CAPTION);
  assert.equal(await page.locator("img, h1 b").count(), 0);
});

testOn("page.html", "each error is a jump away", async (page) => {
  assert.equal(await page.textContent("#summaries"), "inspect: 1 missed, 1 extra");
  assert.equal((await pixels(page, 1, ORANGE)) + (await pixels(page, 1, RED)), 0);
  await page.click("#next");
  await assertView(page, MISSED - 5, MISSED + 5);
  assert.equal(await page.textContent("#status"), "Error 1 of 2: inspect, missed at 0:10:00.00");
  assert.ok((await pixels(page, 1, ORANGE)) > 20);
  await page.keyboard.press("n");
  await assertView(page, EXTRA - 5.01, EXTRA + 4.99);
  assert.ok((await pixels(page, 1, RED)) > 20);
  await page.keyboard.press("p");
  await assertView(page, MISSED - 5, MISSED + 5);
});

testOn("page.html", "the charts pan and zoom together", async (page) => {
  await assertView(page, 0, 10);
  const box = await page.locator("#charts .u-over").nth(1).boundingBox();
  const moveTo = (share) => page.mouse.move(box.x + share * box.width, box.y + 20);
  await moveTo(0.75);
  await page.mouse.down();
  await moveTo(0.25);
  await page.mouse.up();
  await assertView(page, 5, 15);
  await moveTo(0.5);
  await page.mouse.wheel(0, Math.log(0.5) / 0.002);
  await page.waitForFunction(() => view.max < 15);
  await assertView(page, 7.5, 12.5);
  assert.equal(await page.textContent("#charts .caption"), `${CAPTION} = 1`);
  await page.keyboard.press("ArrowRight");
  await assertView(page, 8.75, 13.75);
  await page.locator(".u-over").last().click();
  await settle(page);
  assert.ok(Math.abs((await page.evaluate(() => view.min)) - SECONDS / 2) < 10);
});

testOn("page.html", "the whole record keeps its peaks", async (page) => {
  await page.click("#whole");
  await assertView(page, 0, SECONDS);
  const drawn = await page.evaluate(() => parts[1].chart.data[1]);
  // Each pixel has a least and a greatest value, and spans a beat.
  assert.ok(drawn.length > 1500 && drawn.length < 4000, `${drawn.length}`);
  assert.ok(drawn.filter((value) => value === 1).length >= drawn.length / 2 - 2);
  assert.ok((await pixels(page, 1, BLACK)) > 10_000);
  assert.ok((await pixels(page, 3, YELLOW)) > 1000);
});

testOn("page.html", "a view can be bookmarked", async (page) => {
  await page.keyboard.press("n");
  await page.waitForFunction(() => location.hash === "#595,605");
  await page.reload();
  await assertView(page, 595, 605);
});

testOn("packed.html", "every sample comes back", async (page) => {
  const all = ({ traces: [{ values }] }) => Array.from({ length: values.length }, (_, index) => values.get(index));
  const columns = await page.evaluate(`figure.panels.map(${all})`);
  packedRows.forEach((row, index) =>
    row.forEach((value, column) => {
      // The values after the last whole block are singles, which keep those of the first column to a tenth of a step.
      const [back, error] = [columns[column][index], column === 0 ? 0.0005 : 0];
      assert.ok(Object.is(back, value) || Math.abs(back - value) <= error, `${back} is not ${value} at ${index}`);
    }),
  );
});

testOn("gap.html", "charts without values still line up", async (page) => {
  await settle(page);
  assert.equal(new Set(await page.evaluate(() => parts.map(({ chart }) => chart.bbox.left))).size, 1);
});

testOn("span.svg", "a picture is well formed", async (page) => {
  const texts = (await page.locator("text").allTextContents()).map((text) => text.trim());
  assert.equal(await page.locator("parsererror, script, img").count(), 0);
  assert.ok([RECORD, CAPTION, "inspect: 1 missed, 0 extra"].every((text) => texts.includes(text)));
  assert.equal(texts.filter((text) => text === "N").length, 10);
});
