// Opens the page of a synthetic half-hour ECG and uses it as a person would. Start it with ./run.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, before, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const RATE = 250;
const SECONDS = 1800;
/** A beat too small to find, and an artefact between two beats. */
const [MISSED, EXTRA] = [600, 1200.5];
const CHANNEL = "</script><img src=x onerror=alert(1)><!--";
const CAPTION = `${CHANNEL} (mV)`;
const RECORD = "=1+1 <b>&amp;";
const EXAMPLE = fileURLToPath(new URL("../../examples/inspect.qre", import.meta.url));
const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

const folder = mkdtempSync(join(tmpdir(), "qre-plot-"));
let browser;

/** A beat each second from the first, with its labels. */
function writeRecord() {
  const wave = (time) => Math.exp(-0.5 * (time / 0.012) ** 2);
  const samples = Array.from({ length: RATE * SECONDS }, (_, index) => {
    const [time, beat] = [index / RATE, Math.round(index / RATE)];
    const height = beat === MISSED ? 0.05 : Number(beat > 0 && beat < SECONDS);
    return (height * wave(time - beat) + wave(time - EXTRA)).toFixed(3);
  });
  writeFileSync(join(folder, `${RECORD}.csv`), `"${CHANNEL}"\n${samples.join("\n")}\n`);
  const normalBeat = [RATE % 256, (1 << 2) | (RATE >> 8)];
  writeFileSync(
    join(folder, `${RECORD}.atr`),
    Buffer.from([
      ...Array(SECONDS - 1)
        .fill(normalBeat)
        .flat(),
      0,
      0,
    ]),
  );
}

function plot(output, ...flags) {
  const inputs = [EXAMPLE, `${RECORD}.csv`, "--rate", `${RATE}`, "--panel", "levels", "--panel", "wavelets"];
  execFileSync(resolve(process.env.QRE_BIN, "qrec"), ["plot", ...inputs, "-o", output, ...flags], { cwd: folder });
}

before(async () => {
  writeRecord();
  plot("page.html");
  plot("span.svg", "--from", "595s", "--to", "605s");
  writeFileSync(join(folder, `${RECORD}.csv`), "ecg\n1\nnan\nnan\n");
  plot("gap.html", "--missing", "nan", "--from", "1");
  browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: FLAGS });
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** A test on a file, which must also raise no error and ask for nothing else. */
function testOn(file, name, body) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, offline: true });
    const [address, faults] = [pathToFileURL(join(folder, file)).href, []];
    page.setDefaultTimeout(300_000);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => request.url() !== address && faults.push(request.url()));
    await page.goto(address);
    await body(page);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
    await page.close();
    assert.deepEqual(faults, []);
  });
}

const settle = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));

/** The times that every chart but the overview shows must be these. */
async function assertView(page, min, max) {
  await settle(page);
  for (const scale of await page.evaluate(() => parts.map(({ chart }) => [chart.scales.x.min, chart.scales.x.max]))) {
    assert.ok(Math.abs(scale[0] - min) < 0.02 && Math.abs(scale[1] - max) < 0.02, `${scale} is not ${min},${max}`);
  }
}

/** How many pixels of a chart have a colour. The charts are the rows, the signal, the levels and the spectrogram. */
async function pixels(page, chart, color) {
  await settle(page);
  const count = (canvas, color) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const isNear = (start) => color.every((part, index) => Math.abs(data[start + index] - part) < 12);
    return data.filter((alpha, index) => index % 4 === 3 && alpha > 128 && isNear(index - 3)).length;
  };
  return page.locator("canvas").nth(chart).evaluate(count, color);
}

const [ORANGE, RED, YELLOW, BLACK] = [
  [238, 119, 51],
  [204, 51, 17],
  [253, 231, 37],
  [34, 34, 34],
];

testOn("page.html", "names stay text", async (page) => {
  assert.equal(await page.title(), RECORD);
  assert.equal(await page.textContent("h1"), RECORD);
  assert.equal(await page.textContent(".caption"), CAPTION);
  assert.equal(await page.locator("img, h1 b").count(), 0);
});

testOn("page.html", "each error is a jump away", async (page) => {
  assert.equal(await page.textContent("#summaries"), "inspect: 1 missed, 1 extra");
  assert.equal((await pixels(page, 1, ORANGE)) + (await pixels(page, 1, RED)), 0);
  await page.click("#next-error");
  await assertView(page, MISSED - 5, MISSED + 5);
  assert.equal(await page.textContent("#status"), "Error 1 of 2: inspect, missed at 10:00.00");
  assert.ok((await pixels(page, 1, ORANGE)) > 20);
  await page.keyboard.press("n");
  await assertView(page, EXTRA - 5.01, EXTRA + 4.99);
  assert.ok((await pixels(page, 1, RED)) > 20);
  await page.keyboard.press("p");
  await assertView(page, MISSED - 5, MISSED + 5);
});

testOn("page.html", "the charts pan and zoom together", async (page) => {
  await assertView(page, 0, 10);
  const box = await page.locator(".u-over").nth(1).boundingBox();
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
  assert.equal(await page.textContent(".caption"), `${CAPTION} = 1`);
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
  assert.ok(drawn.length < 4000 && drawn.filter((value) => value === 1).length > 1000);
  assert.ok((await pixels(page, 1, BLACK)) > 10_000);
  assert.ok((await pixels(page, 3, YELLOW)) > 1000);
});

testOn("page.html", "a view can be bookmarked", async (page) => {
  await page.keyboard.press("n");
  await page.waitForFunction(() => location.hash === "#595,605");
  await page.reload();
  await assertView(page, 595, 605);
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
