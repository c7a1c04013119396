import { pathToFileURL } from 'node:url';
import axe from 'axe-core';
import type { Browser, Page } from 'playwright-core';
import { pageContent } from '../../bench/report/page-content';
import { launchBrowser } from '../support/launch-browser';
import { useScratchFiles } from '../support/scratch-files';
import { writePage } from './write-page';

/** Returns a function that opens the report of some results, or one that is written. Any request, error or alert fails the test. */
export function useReport() {
  const scratch = useScratchFiles();
  let browser: Browser;
  const faults: string[] = [];
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser?.close());
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(faults.splice(0)).toEqual([]);
  });
  return async (results, { source = {}, hash = '', ...options } = {}) => {
    const file =
      typeof results === 'string' ? results : await writePage(scratch({}), pageContent(results, source));
    const url = pathToFileURL(file).href;
    const page = await browser.newPage(options);
    page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('dialog', (dialog) => void (faults.push('alert'), dialog.dismiss()));
    await page.goto(url + hash);
    await page.waitForSelector('h1');
    return page;
  };
}

export const waitForText = (page: Page, selector: string, text: string | RegExp) =>
  page.locator(selector, { hasText: text }).first().waitFor();

export async function openFolds(page: Page) {
  await waitForText(page, 'summary', 'Settings');
  while ((await page.locator('details:not(:has(> .folded))').count()) > 0) {
    await page.$$eval('details', (folds) => folds.forEach((fold) => (fold.open = true)));
  }
}

export async function accessibilityFaults(page: Page) {
  await page.evaluate(axe.source);
  // Preloading fetches style sheets, which the page's policy forbids.
  const { violations } = await page.evaluate('axe.run({ preload: false })');
  return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
}

/** The page, the panel and the heat maps, wherever they are wider than their room. */
export const sidewaysScrollers = (page: Page) =>
  page.$$eval('html, dialog, .heat-card', (all) =>
    all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.tagName),
  );
