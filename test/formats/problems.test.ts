import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { digestOf } from '../../contracts/digest';
import { readProblems } from '../../formats/problems/read-problems';
import { storeProblems } from '../../formats/problems/store-problems';
import { csvCell } from '../../report/files/write-csv';
import { BENCHMARK_LINES, packed } from '../support/benchmark-lines';
import { useScratchFiles } from '../support/scratch-files';

const scratch = useScratchFiles();
const fileWith = (name, content) => join(scratch({ [name]: content }), name);
const OWN = {
  id: 'a',
  problem_statement: 'Say "hi",\nthen; stop.',
  test_cases: 'assert solution() == "]},"',
};

async function read(content, name = 'problems.jsonl', limit = undefined) {
  const found = [];
  for await (const each of readProblems(fileWith(name, content), limit)) found.push(each);
  return found;
}
const faultOf = (content, name = undefined) =>
  read(content, name).then(
    () => '',
    ({ message }) => message,
  );

test.each(Object.entries(BENCHMARK_LINES))(
  '%s is known as lines, as an array and zipped',
  async (_, { format, line }) => {
    const [asLine] = await read(`${JSON.stringify(line)}\n`);
    expect(asLine.format.name).toBe(format);
    const [asItem] = await read(gzipSync(`\ufeff[${JSON.stringify(line)}]`), 'problems.json.gz');
    expect(asItem).toEqual(asLine);
  },
);

test('any texts are read alike from lines, an array and a spreadsheet', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'a,;"\\[]{}\n\té😀 ') }).map((each) => `x${each}`);
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(text, text), { minLength: 1 }),
      fc.constantFrom(',', ';', '\t'),
      async (pairs, mark) => {
        const wanted = pairs.map(([problem_statement, test_cases], id) => ({
          id: `${id}`,
          problem_statement,
          test_cases,
        }));
        const rows = [['Id', 'Problem statement', 'test_cases'], ...wanted.map(Object.values), ['', '', '']];
        const contents = [
          wanted.map((each) => JSON.stringify(each)).join('\r\n'),
          JSON.stringify(wanted, null, 2),
          `\ufeff${rows.map((row) => row.map(csvCell).join(mark)).join('\r\n')}`,
        ];
        for (const content of contents)
          expect((await read(content)).map(({ problem }) => problem)).toEqual(wanted);
      },
    ),
    { seed: 14, numRuns: 30 },
  );
});

test("a spreadsheet's cases are JSON, and its faults have their line", async () => {
  const sheet =
    'problem_statement,cases,tolerance,concept\n"a\nb","[{""input"":""1"",""output"":""2""}]",0.1,loops\n';
  expect((await read(sheet, 'p.csv'))[0].problem).toMatchObject({
    cases: [{ input: '1', output: '2' }],
    tolerance: 0.1,
    concept: ['loops'],
  });
  expect(await faultOf(`${sheet}c,,,\n`, 'p.csv')).toMatch(
    /p\.csv:4: test_cases: is required, unless there are cases$/,
  );
});

test.each([
  ['id, problem_statement, test_cases\na, "Add, then stop.", assert solution()', 'Add, then stop.'],
  ['id,problem_statement,test_cases\na, Add., assert solution()', ' Add.'],
])('a space after a comma does not indent the tests of %j', async (sheet, problem_statement) => {
  const [{ problem }] = await read(sheet, 'p.csv');
  expect(problem).toEqual({ id: 'a', problem_statement, test_cases: 'assert solution()' });
});

test('`limit` reads no further', async () => {
  expect(await read(`${JSON.stringify(OWN)}\nnot JSON`, undefined, 1)).toHaveLength(1);
});

const many = (line) => `${JSON.stringify(line)}\n`.repeat(30);
const { human_eval, live_code_bench } = BENCHMARK_LINES;

test.each([
  [
    many({ task_id: 'Mbpp/2', prompt: '', entry_point: 'f', base_input: [], plus_input: [], assertion: '' }),
    /MBPP\+.*MbppPlus-OriginFmt/,
  ],
  [many({ instance_id: 'a', patch: '' }), /no format.*"instance_id", "patch".*LiveCodeBench/],
  [many({ ...human_eval.line, test: 'import unittest' }), /no format/],
  [many({ task_id: 1, prompt: 'p', code: '', test_list: ['assert f()'], test: null }), /no format/],
  [many({ task_id: 1, text: 'p', code: '', test_list: ['assert f()'], plus_input: [] }), /no format/],
  ['Question,Answer\n1,2\n', /no format.*"question", "answer"/, 'p.csv'],
  ['PAR1\x15\x04', /Parquet/],
  [JSON.stringify(OWN, null, 2), /one JSON object over many lines/],
  [`[${JSON.stringify(OWN)},`, /cut short/],
  [JSON.stringify({ ...live_code_bench.line, private_test_cases: packed([], '85522e') }), /neither JSON nor/],
  [JSON.stringify({ ...OWN, cases: [{ input: '', output: '1' }] }), /cases: cannot be used with test_cases/],
  [JSON.stringify({ ...OWN, language: 'go' }), /language: needs cases/],
])('a file that cannot be judged is refused in one line: %#', async (content, message, name = undefined) => {
  const fault = await faultOf(content, name);
  expect(fault).toMatch(message);
  expect(fault).not.toContain('\n');
});

test('the files that format 1 read keep their digests, so their studies carry on', async () => {
  const blobs = { putJson: async (value) => digestOf(JSON.stringify(value)) };
  const lines = [
    human_eval.line,
    { ...OWN, reference: 'pass', concept: 'x', difficulty_level: 'easy', entry_point: 'f', preamble: '' },
  ];
  const path = fileWith('old.jsonl', lines.map((line) => JSON.stringify(line)).join('\n'));
  expect((await storeProblems(path, {}, blobs)).problems_ref).toBe(
    '64088ea6a9cdb9944e37c22d65f0a7c36074230f2241f9863f7363a3ce43204b',
  );
});
