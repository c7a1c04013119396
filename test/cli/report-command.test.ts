import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../workers/local-stack/free-port';
import { attempt, result, usage, useStoredResults } from '../report/stored-results';
import { workspace } from '../support/cli';

const stored = useStoredResults();
let user: ReturnType<typeof workspace>;

beforeAll(async () => {
  // Nothing listens there: a report must not need Temporal.
  user = workspace({ REDIS_URL: stored.url, TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}` });
  const wrong = result('two', [attempt('\u001b[2J'), attempt('\u001b[2J')], { usage: usage(null) });
  await stored.saveStudy('half-right', ['a'], [[result('one', [attempt(true)])], [wrong]]);
  await stored.saveRun('agrees', { ...wrong, model: 'b' });
  await stored.saveRun('unscored', result('one', [], { outcome: 'invalid', reason: 'No test runs.' }));
});
afterAll(() => user.close());

test('prints a summary that ends with the path of the page', async () => {
  const { status, stdout } = await user.run(['report', 'half-right', '--fail-under', '50%']);
  expect(status).toBe(0);
  expect(stdout).toMatch(/all +2 +50\.0% \[9\.5, 90\.5\]/);
  expect(stdout).not.toMatch(/suspect/i);
  expect(stdout).toContain('cost at least $0.5000');
  expect(stdout).not.toContain('\u001b');
  expect(stdout.split('\n').at(-2)).toBe(
    `Report: ${realpathSync(user.folder)}/reports/half-right/report.html`,
  );
});

test('a second model that agrees makes a test suspect, which does not lift the gate', async () => {
  const { status, stdout, stderr } = await user.run([
    'report',
    'half-right',
    'agrees',
    '--fail-under',
    '51%',
  ]);
  expect(stdout).toMatch(/without suspects +1 +100\.0%/);
  expect(stdout).toMatch(/test_b +a, b answer /);
  expect(stdout).not.toContain('\u001b');
  expect([status, stderr]).toEqual([3, expect.stringContaining('a passed 1 of 2')]);
});

test('--json prints summary.json alone, also under the threshold', async () => {
  const { status, stdout, stderr } = await user.run([
    'report',
    'half-right',
    '--json',
    '--out',
    'out',
    '--fail-under',
    '0.51',
  ]);
  expect(status).toBe(3);
  expect(stdout).toBe(readFileSync(join(user.folder, 'out/summary.json'), 'utf8'));
  expect(stderr).toMatch(/a passed 1 of 2 .* under --fail-under 51%\.\nReport: .*out\/report\.html\n$/);
});

test('a model with nothing scored meets no threshold', async () => {
  const { status, stderr } = await user.run(['report', 'unscored', '--fail-under', '0']);
  expect([status, stderr]).toEqual([3, expect.stringContaining('a has no scored evaluation')]);
});

test('an unknown id is bad usage', async () => {
  expect(await user.run(['report', 'nothing'])).toMatchObject({ status: 2, stdout: '' });
});
