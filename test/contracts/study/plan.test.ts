import { gzipSync } from 'node:zlib';
import { countCalls } from '../../../contracts/study/count-calls';
import { studyIdOf } from '../../../contracts/study/study';
import { readPlan } from '../../../formats/read-plan';
import { sum } from '../../../contracts/collections';
import { workspace } from '../../support/cli';

const GRID = 'concepts: [a, [b, c]]\ndifficulties: [easy, hard]\n';
const user = workspace();
afterAll(() => user.close());

function read(plan, problems?) {
  user.write('plan.yaml', plan);
  if (problems !== undefined) user.write('set.jsonl', problems);
  return readPlan(`${user.folder}/plan.yaml`);
}

test.each([
  [`${GRID}repeat: 2`, /plan\.yaml:3: .*repeat.*did you mean repeats/is],
  [`${GRID}repeats: 0`, /plan\.yaml:3: repeats/],
  [`${GRID}repeats: 100000`, /plan\.yaml:3: .*400000 evaluations/],
  ['concepts: [a]\ndifficulties:\n  - easy\n  - tricky', /plan\.yaml:4: .*very hard/],
  [`${GRID}models:\n  - openai/a\n  - openai/a`, /plan\.yaml:5: .*listed twice/],
  [`${GRID}models: [gpt-4o]`, /plan\.yaml:3: .*PROVIDER\/NAME/],
  [`${GRID}models:\n  - model_provider: openai\n    model_nme: a`, /plan\.yaml:\d: .*model_n/],
  [`${GRID}problems: set.jsonl`, /plan\.yaml:1: concepts: cannot be used with problems/],
  ['problems: missing.jsonl', /plan\.yaml:1: problems: there is no file/],
])('the plan %j is refused at its line', (plan, error) => expect(read(plan)).rejects.toThrow(error));

test('each bad line of a problems file is named', async () => {
  const good = '{"id": 1, "problem_statement": "p", "test_cases": "t"}\n';
  const reading = read('problems: set.jsonl', `${good}\n{oops\n{"problem_statement": "p"}\n${good}`);
  await expect(reading).rejects.toThrow(
    /set\.jsonl:3: is not valid JSON.*\n.*:4: test_cases.*\n.*:5: id.*line 1/,
  );
  await expect(read('problems: set.jsonl', '\n')).rejects.toThrow('holds no problem');
  expect((await read('problems: set.jsonl\nrepeats: 3', gzipSync(good))).shape.problem_count).toBe(3);
});

test('the default id follows what is measured, not the pace', async () => {
  const idOf = async (plan) => (await read(plan)).shape.id;
  expect(await idOf(`${GRID}concurrency: 3\nbudget: {tokens: 5}`)).toBe(await idOf(GRID));
  expect(await idOf(`${GRID}repeats: 2`)).not.toBe(await idOf(GRID));
});

test('calls are counted with each problem made once', async () => {
  const { shape } = await read(`${GRID}repeats: 5\nmodels: [openai/a, openai/b]`);
  const totals = ['least', 'most'].map((end) =>
    sum(
      countCalls(shape, { max_attempts: 3, agents: ['reference_solver', 'problem_fixer'] }),
      (count) => count[end],
    ),
  );
  expect(totals).toEqual([20 * 3 + 40, 20 * 12 + 40 * 4]);
});

test("a run whose id merely begins like a study's is not its child", () => {
  const ids = ['exp-p1', 'exp-p12-m2', 'exp-python', 'exp-pilot-p1-m1', 'exp-p1-p1'];
  expect(ids.filter((id) => studyIdOf(id) === 'exp')).toEqual(['exp-p1', 'exp-p12-m2']);
});
