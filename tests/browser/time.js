// Prints how long a page takes to open, and then to draw a strip somewhere else: `node time.js PAGE.html`.

import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { LAUNCH } from "./launch.js";

const RUNS = 5;
const median = (times) => times.sort((a, b) => a - b)[times.length >> 1].toFixed(0);
const painted = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));

const browser = await chromium.launch(LAUNCH);
const [opening, jumping] = [[], []];
for (let run = 0; run < RUNS; run++) {
  const page = await browser.newPage({ viewport: { width: 1366, height: 800 }, offline: true });
  const time = async (action) => {
    const start = performance.now();
    await action();
    await painted(page);
    return performance.now() - start;
  };
  opening.push(await time(() => page.goto(pathToFileURL(process.argv[2]).href)));
  jumping.push(await time(() => page.evaluate(() => setView(middle() + duration / 2, viewWidth()))));
  await page.close();
}
await browser.close();
console.log(`opens in ${median(opening)} ms, and jumps in ${median(jumping)} ms`);
