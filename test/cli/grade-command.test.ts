import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';

function grade(file, input = '') {
  const args = [join(PACKAGE_ROOT, 'bin/prismflow.js'), 'grade', file];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { input, encoding: 'utf8' });
  const rows = stdout.split('\n').filter(Boolean);
  return { status, stderr, rows: rows.map((row) => JSON.parse(row)).map(({ id, status }) => [id, status]) };
}

const attempt = (id, solution_code) =>
  JSON.stringify({ id, solution_code, test_cases: 'def test_a(): assert solution()' });

test('verdicts keep the order of the input, and a failed attempt is no failure of the command', () => {
  const input = [attempt('slow', 'import time\ntime.sleep(0.3)\ndef solution(): return 1'), attempt(2, '')];
  expect(grade('-', input.join('\n'))).toMatchObject({
    status: 0,
    rows: [
      ['slow', 'passed'],
      [2, 'failed'],
    ],
  });
});

test('a bad line is named and loses no other', () => {
  const { status, rows, stderr } = grade(
    '-',
    ['{', '{"id": "half"}', attempt('good', 'solution = lambda: 1')].join('\n'),
  );
  expect(rows).toEqual([
    [null, 'error'],
    ['half', 'error'],
    ['good', 'passed'],
  ]);
  expect(stderr).toMatch(/input:1:[^]*input:2:.*solution_code/);
  expect(status).toBe(2);
});

test('a missing file is bad usage', () => {
  expect(grade('/no/such.jsonl')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('/no/such.jsonl'),
  });
});
