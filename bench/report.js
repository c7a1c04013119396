// Measures report.html on synthetic results: node bench/report.js [EVALUATIONS] [--picture FILE.png]
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { parseArgs } = require('node:util');
const { chromium } = require('playwright-core');
const { findChromium } = require('../dist/activities/browser/find-chromium');
const { writePage } = require('../dist/report/page/write-page');
const { pageContent } = require('./report/page-content');
const { syntheticResults } = require('./report/synthetic-results');

const ROUNDS = 5;
const MODELS = 2;

/** Runs in the page. Milliseconds from the action, or from navigation, to the frame after the text shows. */
async function timeUntil({ act, selector, text }) {
  const { document, Event, requestAnimationFrame } = globalThis;
  const start = act ? performance.now() : 0;
  const target = act && document.querySelector(act.selector);
  if (act?.value) {
    target.value = act.value;
    target.dispatchEvent(new Event(act.event));
  } else target?.click();
  const isShown = () => new RegExp(text).test(document.querySelector(selector)?.textContent ?? '');
  do {
    if (performance.now() - start > 60_000) throw new Error(`${selector} never showed ${text}`);
    await new Promise(requestAnimationFrame);
  } while (!isShown());
  await new Promise((resolve) => setTimeout(resolve));
  return performance.now() - start;
}

async function measure(browser, url, total) {
  const page = await browser.newPage();
  const status = (found) => ({ selector: '[role=status]', text: `^${found.toLocaleString('en-US')} of` });
  const time = (step) => page.evaluate(timeUntil, step);
  await page.goto(url, { waitUntil: 'commit' });
  const times = {
    interactive_ms: await time(status(total)),
    filter_ms: await time({
      act: { selector: 'select', value: '0', event: 'change' },
      ...status(total / MODELS),
    }),
    first_search_ms: await time({
      act: { selector: '#text-filter', value: 'ferry', event: 'input' },
      selector: '[role=status]',
      text: '^\\d',
    }),
    open_detail_ms: await time({ act: { selector: '.list td a' }, selector: 'dialog', text: 'Settings' }),
  };
  await page.close();
  return times;
}

async function main() {
  const { values, positionals } = parseArgs({
    options: { picture: { type: 'string' } },
    allowPositionals: true,
  });
  const total = Number(positionals[0] ?? 5000);
  if (!(total >= 10) || total % MODELS !== 0)
    throw new Error('EVALUATIONS must be an even number, 10 or more.');
  const executablePath = await findChromium(process.env);
  if (!executablePath) throw new Error('No Chromium was found. Set PRISMFLOW_CHROMIUM to one.');
  const browser = await chromium.launch({ executablePath });
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'prismflow-bench-'));
  try {
    const file = path.join(folder, 'report.html');
    const url = pathToFileURL(file).href;
    const results = syntheticResults({ problems: total / MODELS, models: MODELS });
    const content = pageContent(results);
    const start = performance.now();
    await writePage(file, content);
    const write_ms = Math.round(performance.now() - start);
    const rounds = [];
    while (rounds.length < ROUNDS) rounds.push(await measure(browser, url, total));
    const median = (name) =>
      Math.round(rounds.map((round) => round[name]).sort((a, b) => a - b)[ROUNDS >> 1]);
    const megabytes = (bytes) => Number((bytes / 1e6).toFixed(2));
    const figures = {
      evaluations: total,
      results_mb: megabytes(results.reduce((sum, result) => sum + JSON.stringify(result).length, 0)),
      file_mb: megabytes(fs.statSync(file).size),
      write_ms,
      ...Object.fromEntries(Object.keys(rounds[0]).map((name) => [name, median(name)])),
      machine: `${os.availableParallelism()} cores, ${os.cpus()[0]?.model}, Chromium ${browser.version()}`,
    };
    console.log(JSON.stringify(figures, null, 2));
    if (values.picture) {
      const page = await browser.newPage({ viewport: { width: 1200, height: 1120 }, deviceScaleFactor: 1.5 });
      await page.goto(url);
      await page.waitForSelector('h1');
      await page.screenshot({ path: values.picture });
    }
  } finally {
    await browser.close();
    fs.rmSync(folder, { recursive: true });
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
