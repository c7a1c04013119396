import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findChromium } from '../../../activities/browser/find-chromium';
import { launchBrowser, packagedChromium } from '../../support/launch-browser';

const folder = mkdtempSync(join(tmpdir(), 'prismflow-browser-'));
const [onPath, chosen] = ['google-chrome', 'mine'].map((name) => join(folder, name));
for (const path of [onPath, chosen]) writeFileSync(path, '', { mode: 0o755 });
afterAll(() => rmSync(folder, { recursive: true }));

test('the setting comes before PATH, and PATH before the usual places', async () => {
  expect(await findChromium({ PATH: folder, PRISMFLOW_CHROMIUM: chosen })).toBe(chosen);
  expect(await findChromium({ PATH: folder })).toBe(onPath);
});

test('a setting that names no program is an error', async () => {
  await expect(findChromium({ PRISMFLOW_CHROMIUM: folder })).rejects.toThrow(/^PRISMFLOW_CHROMIUM: /);
});

// The package holds a build for Linux on x86-64 only.
const wherePackaged = process.platform === 'linux' && process.arch === 'x64' ? test : test.skip;
wherePackaged('the packaged browser draws text', async () => {
  const browser = await launchBrowser(packagedChromium());
  try {
    const page = await browser.newPage();
    await page.setContent('<span>some text</span>');
    expect((await page.locator('span').boundingBox()).width).toBeGreaterThan(20);
  } finally {
    await browser.close();
  }
});
