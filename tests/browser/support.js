// What the tests share: a folder for their files, `qrec plot`, and a browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { LAUNCH } from "./launch.js";

const folder = mkdtempSync(join(tmpdir(), "qre-plot-"));
const browser = await chromium.launch(LAUNCH);

after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

export const write = (name, content) => writeFileSync(join(folder, name), content);

/** Writes an annotation file of beats, each `[sample, code]`, less than 1,024 samples apart. */
export function writeLabels(name, labels) {
  const words = labels.map(([sample, code], i) => (code << 10) | (sample - (labels[i - 1]?.[0] ?? 0)));
  write(name, Uint16Array.from([...words, 0]));
}

export const plot = (...args) => execFileSync(resolve(process.env.QRE_BIN, "qrec"), ["plot", ...args], { cwd: folder });

/** A test on a file, which must also raise no error and ask for nothing else. */
export function testOn(file, name, body) {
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

export const settle = (page) =>
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));

/** The times that every chart of the strip but the overview shows must be these. */
export async function assertView(page, min, max) {
  await settle(page);
  for (const scale of await page.evaluate(() => parts.map(({ chart }) => [chart.scales.x.min, chart.scales.x.max]))) {
    assert.ok(Math.abs(scale[0] - min) < 0.02 && Math.abs(scale[1] - max) < 0.02, `${scale} is not ${min},${max}`);
  }
}

/** How many pixels of a chart have a colour. The charts of the strip count from its rows. */
export async function pixels(page, chart, color) {
  await settle(page);
  const count = (canvas, color) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const isNear = (start) => color.every((part, index) => Math.abs(data[start + index] - part) < 12);
    return data.filter((alpha, index) => index % 4 === 3 && alpha > 128 && isNear(index - 3)).length;
  };
  return page.locator("#charts canvas").nth(chart).evaluate(count, color);
}
