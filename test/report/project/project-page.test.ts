import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { writeReport } from '../../../report/write-report';
import { launchBrowser } from '../../support/launch-browser';
import { useScratchFiles } from '../../support/scratch-files';
import { accessibilityFaults, sidewaysScrollers, waitForText } from '../../viewer/use-report';
import {
  APP,
  file,
  log,
  page as checked,
  rating,
  reply,
  step,
  unreached,
  useStoredProjects,
} from './stored-projects';

const stored = useStoredProjects();
const scratch = useScratchFiles();
const faults = [];
let browser;

beforeAll(async () => {
  browser = await launchBrowser();
  const sample = await browser.newPage();
  await sample.setContent(
    '<body style="background:#eef;padding:40px"><h1>To do</h1><input> <button>Add</button>',
  );
  const screenshot_ref = await stored.client.store.blobs.put(await sample.screenshot());
  const broken = APP.replace('items.length', 'itemz.length');
  const repaired = step('todo-list', 79.5, {
    repair_attempts: 1,
    ratings: [
      rating('Build', 15, 'It needed a repair.'),
      rating('Runtime errors', 5.5, 'The page threw one error.'),
      rating('Appearance', null, 'The rating model takes no pictures.'),
      rating('Valid CSS', 0),
    ],
    generation: reply([file('src/App.tsx', broken)], {
      refused: [{ filePath: '../outside.js', reason: 'the path holds ".."' }],
      tool_calls: [{ server: 'docs', tool: 'look_up', is_error: true }],
    }),
    repairs: [reply([file('src/App.tsx', APP)], { of: 'build', log: "Cannot find name 'itemz'." })],
    check: {
      build: log(true, 'built in 1 s'),
      test: log(true, '3 tests passed'),
      page: checked({
        screenshot_ref,
        runtime_errors: ['TypeError: save is not a function'],
        accessibility: [{ id: 'label', impact: 'critical', help: 'Inputs need labels', nodes: ['<input>'] }],
      }),
      refused: [],
    },
  });
  const grown = [
    file('src/App.tsx', APP.replace('to do', 'left')),
    file('src/app.css', '.list { color: red; }\n'),
  ];
  const about = [
    step('about-step-1', 100),
    step('about-step-2', 90, { files: grown }),
    unreached('about-step-3'),
  ];
  const failed = {
    build: 'error',
    check: { build: log(false, 'Unexpected token'), test: null, page: null, refused: [] },
  };
  await stored.saveProject('monday', [[repaired], about], { replayed: true });
  await stored.saveProject('tuesday', [
    [step('cart', 100)],
    [step('todo-list', 70, failed)],
    [step('about-step-1', 100)],
  ]);
});
afterAll(() => browser?.close());
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  expect(faults.splice(0)).toEqual([]);
});

async function open(ids, hash = '', options = {}) {
  const folder = scratch({});
  await writeReport(stored.client, ids, { out: folder });
  const url = pathToFileURL(join(folder, 'report.html')).href;
  const page = await browser.newPage(options);
  page.on('request', (request) => request.url().startsWith(url) || faults.push(request.url()));
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  await page.goto(url + hash);
  await page.waitForSelector('h1');
  return page;
}

async function unfold(page, selector = 'h4') {
  await page.waitForSelector(selector);
  while ((await page.locator('details:not(:has(> .folded))').count()) > 0)
    await page.$$eval('details', (folds) => folds.forEach((fold) => (fold.open = true)));
}

test('a step opens by keyboard, and shows all that happened in it', async () => {
  const page = await open(['monday']);
  const overview = await page.textContent('main');
  for (const text of [
    'Replayed.',
    '89.83 of 100',
    '1 unscored',
    '−15Build: It needed a repair.',
    'The provider is down.',
    '$0.50',
  ])
    expect(overview).toContain(text);
  await page.getByRole('link', { name: 'todo-list' }).press('Enter');
  await unfold(page);
  const details = await page.textContent('dialog');
  for (const text of [
    'Build todo-list.',
    'The rating model takes no pictures.',
    'built in 1 s',
    '3 tests passed',
    'ready on port 5173',
    "Cannot find name 'itemz'.",
    '../outside.js',
    'docs: look_up (failed)',
    'save is not a function',
    'Inputs need labels',
  ])
    expect(details).toContain(text);
  expect(await page.textContent('del.line')).toContain('itemz.length');
  expect(await page.textContent('.hljs-keyword')).toBe('import');
  await page.waitForFunction(() => document.querySelector('img')?.naturalWidth === 1280);
  await page.keyboard.press('Escape');
  await page.waitForSelector('dialog', { state: 'detached' });
  expect(await page.textContent(':focus')).toBe('todo-list');
  expect(await page.textContent('main')).toContain('tangerine');
});

test('a later step shows what changed from the one before', async () => {
  const page = await open(['monday'], '#open=about-step-2');
  await unfold(page);
  expect(await page.textContent('dialog')).toMatch(/src\/App\.tsx changed[^]*src\/app\.css new/);
  expect(await page.textContent('ins.line')).toContain('left');
  expect(await page.textContent('.hljs-selector-class')).toBe('.list');
});

test('two runs are matched by step name', async () => {
  const page = await open(['monday', 'tuesday']);
  expect(await page.textContent('main')).toContain(
    'On the 2 steps that both scored, tuesday averages 4.75 points below monday',
  );
  expect(await page.textContent('li:has-text("todo-list")')).toMatch(
    /monday79\.5.*tuesday70−9\.5 vs first runbuild failed/,
  );
  expect(await page.textContent('li:has-text("cart")')).toContain('mondayNot in this run.');
});

test.each([
  ['light', 1400],
  ['dark', 360],
])('is accessible in %s mode at %i px', async (colorScheme, width) => {
  const page = await open(['monday', 'tuesday'], '', { colorScheme, viewport: { width, height: 900 } });
  expect([...(await accessibilityFaults(page)), ...(await sidewaysScrollers(page))]).toEqual([]);
  await page.getByRole('link', { name: 'todo-list' }).click();
  await unfold(page, 'img');
  expect([...(await accessibilityFaults(page)), ...(await sidewaysScrollers(page))]).toEqual([]);
});

test("a model's text stays text", async () => {
  const markup = '</script><b id="made">bold</b>';
  const files = [file(`${markup}.html`, markup)];
  await stored.saveProject('markup', [
    [step(markup, 90, { files, ratings: [rating(markup, 10, markup)] })],
    [step('__proto__', 100)],
  ]);
  const page = await open(['markup']);
  expect(await page.locator('.steps h3').allTextContents()).toEqual([markup, '__proto__']);
  await page.click('.steps a');
  await unfold(page);
  expect(await page.textContent('pre.code')).toBe(`${markup}\n`);
  expect(await page.locator('#made').count()).toBe(0);
});

test('hundreds of steps are paged, searched and sorted', async () => {
  await stored.saveProject(
    'many',
    Array.from({ length: 300 }, (_, index) => [step(`page-${index}`, index === 217 ? 50 : 100)]),
  );
  const page = await open(['many']);
  expect(await page.locator('.steps li').count()).toBe(50);
  await page.getByLabel('Order').selectOption('score');
  await waitForText(page, '.steps li:first-child', 'page-217');
  await page.getByRole('searchbox').fill('page-299');
  await waitForText(page, '.steps li:only-child', 'page-299');
  expect(await accessibilityFaults(page)).toEqual([]);
});
