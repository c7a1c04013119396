import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { pageContent } from '../../bench/report/page-content';
import { titleOf } from '../../report/page/study-chunks';
import { percent } from '../../viewer/shared/format';
import { splitParts } from '../../viewer/shared/split-parts';
import { useScratchFiles } from '../support/scratch-files';
import { writePage } from './write-page';

const scratch = useScratchFiles();

test('writes a policy that allows no request, and the libraries’ licences', async () => {
  const file = await writePage(scratch({}), pageContent([]));
  const html = readFileSync(file, 'utf8');
  expect(html).toMatch(
    /"default-src 'none'; script-src 'sha256-[^' ]+'; style-src 'sha256-[^' ]+'; img-src data:;/,
  );
  for (const name of ['preact', 'highlight.js', 'diff'])
    expect(html).toMatch(new RegExp(`/\\*! ${name} [^*]+Copyright`));
});

test('leaves the earlier report alone if the details cannot be read', async () => {
  const folder = scratch({ 'report.html': 'earlier' });
  const details = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('disk fault')) }) };
  await expect(writePage(folder, { ...pageContent([]), details })).rejects.toThrow('disk fault');
  expect([readdirSync(folder), readFileSync(join(folder, 'report.html'), 'utf8')]).toEqual([
    ['report.html'],
    'earlier',
  ]);
});

test.each([
  ['## Problem Statement\n\n**Title:** Two sums\nText', 'Two sums'],
  ['Problems with dates', 'Problems with dates'],
  ['from typing import List\n\ndef helper():\n  pass\ndef wanted(x):\n', 'wanted'],
  ['---\n', null],
])('names %j as %j', (statement, title) => expect(titleOf(statement)).toBe(title));

test('rounds no rate to none or all', () => {
  expect([0, 0.0001, 0.5, 0.9999, 1].map((share) => percent(share))).toEqual([
    '0.0',
    '0.1',
    '50.0',
    '99.9',
    '100.0',
  ]);
});

test('splits long text into small parts that lose nothing', () => {
  const run = fc.tuple(fc.constantFrom('a', '\n', '😀', 'line\n'), fc.nat(25_000));
  const check = (runs) => {
    const text = runs.map(([piece, times]) => piece.repeat(times)).join('');
    let [joined, line] = ['', 1];
    for (const part of splitParts(text)) {
      expect([part.text.length <= 20_000, part.text.isWellFormed(), part.firstLine]).toEqual([
        true,
        true,
        line,
      ]);
      joined += part.text;
      line += part.text.split('\n').length - 1;
    }
    expect(joined).toBe(text);
  };
  fc.assert(fc.property(fc.array(run, { maxLength: 4 }), check), { seed: 1, numRuns: 40 });
});
