import { uncheckedSuite } from '../../contracts/cross-check';
import { GENERATED_TEST } from '../../contracts/generated-cases';
import { flattenResult } from '../../report/flatten-result';
import { SuspectFinder } from '../../report/suspect-finder';
import { result } from './stored-results';

/** An attempt at the tests t0, t1 and so on: true passes, null gives no answer, and text is a wrong answer. */
const tried = (answers, more = {}) => ({
  role: 'problem_solver',
  success: answers.length > 0 && answers.every((answer) => answer === true),
  tests: answers.map((answer, at) => ({
    name: `t${at}`,
    status: answer === true ? 'passed' : answer === null ? 'errored' : 'failed',
    answer: answer === true ? null : answer,
  })),
  ...more,
});
/** It passes every test but t0. */
const says = (answer, more = {}) => tried([answer, true, true, true], more);
const seven = says('7');
const withRow = (changes) => ({ ...seven, tests: seven.tests.with(0, { ...seven.tests[0], ...changes }) });
const mostlyWrong = tried(['7', '8', '9', true]);

const generated = { suite_check: { ...uncheckedSuite(), status: 'confirmed', reference: 'code' } };
const split = { suite_check: { ...uncheckedSuite(), status: 'unconfirmed', references: ['one', 'other'] } };
const given = { study: { id: 's', problem_id: 'p', repeat: 0, reference_ref: 'ref' } };

function suspectsOf(results) {
  const finder = new SuspectFinder();
  for (const each of results) finder.add(flattenResult(each, 's')[0]);
  return finder.suspects();
}

/** A trail for each model. The order of the results must not matter. */
function namesOf(trails, more = {}, each = []) {
  const results = trails.map((trail, at) => result('p', trail, { model: `m${at}`, ...more, ...each[at] }));
  const [names, reversed] = [results, results.toReversed()].map((all) =>
    suspectsOf(all).map(({ test }) => test),
  );
  expect(reversed).toEqual(names);
  return names;
}

test.each([
  ['one model and its fixer', [[seven, seven, seven, says('7', { role: 'problem_fixer' })]], 0, 0, 0],
  ['two models', [[seven], [seven]], 1, 1, 0],
  ['two models whose working code returns None', [[says('None')], [says('None')]], 1, 1, 0],
  ['two models whose code fails most tests', [[mostlyWrong], [mostlyWrong]], 3, 0, 0],
  ['two models, of which one has working code', [[mostlyWrong], [seven]], 1, 0, 0],
  ['two models, once a retry works', [[mostlyWrong, seven], [seven]], 1, 1, 0],
  ['three models', [[seven], [seven], [seven]], 1, 1, 1],
  ['three models, on a suite of one test', Array(3).fill([tried(['7'])]), 1, 1, 1],
])('the references are weighed against %s', (_, trails, ofNone, ofGenerated, ofGiven) => {
  const counts = [{}, split, generated, given].map((more) => namesOf(trails, more).length);
  expect(counts).toEqual([ofNone, ofNone, ofGenerated, ofGiven]);
});

test.each([
  ['no code', tried([])],
  ['a crash', tried([null, null, null, null])],
  ['a time limit in that test', says(null)],
  ['another answer', says('8')],
  ['a constant', tried(['7', '7', '7', '7'])],
  ['a constant that the wrong test expects', tried([true, '3', '3', '3'])],
  ['a constant that passes most tests, this one too', tried([true, true, true, '3'], { is_constant: true })],
  ['a constant that fails only this test', says('7', { is_constant: true })],
  ['the same answer to another check of that test', withRow({ failed_at: 'line 9, call 2' })],
  ['the same answer with another message, in an older row', withRow({ message: '7 != 9' })],
  ['garbage that passes it by chance', tried([true, '1', '2', true])],
  ['tampering', says(true, { success: false, failure_kind: 'tampering' })],
  ['an answer to an earlier suite', says('7', { test_cases: 'older' })],
  ['a trail of another shape', { tests: [null, 3, { name: 1 }] }],
])('%s neither supports nor vetoes', (_, garbage) => {
  expect(namesOf([[seven], [garbage], [seven]], generated)).toEqual(['t0']);
  expect(namesOf([[seven], [garbage]])).toEqual([]);
});

test.each([
  ['another model passes the suite', [[seven], [seven], [says(true)]]],
  ['working code passes the test', [[seven], [seven], [tried([true, true, true, '1'])]]],
  ['constants agree', Array(2).fill([tried(['0', '0', true, true])])],
  ['empty functions agree', Array(2).fill([tried(['None'])])],
  ['long answers only begin alike', ['a', 'b'].map((message) => [withRow({ answer: '[1, ...]', message })])],
  ['generated inputs catch both', Array(2).fill([withRow({ name: GENERATED_TEST })])],
])('nothing is suspect if %s', (_, trails) => expect(namesOf(trails)).toEqual([]));

test.each([
  ['openai/gpt-5', 'openai/gpt-5', []],
  ['openai/gpt-5', 'openrouter/openai/gpt-5-2025-08-07', []],
  ['openai/gpt-5', 'azure/ours', []],
  ['openai/gpt-5', 'openai/gpt-5-mini', ['t0']],
])('entries of %s and %s make these suspect: %j', (one, other, expected) => {
  const entries = [one, other].map((label) => {
    const [model_provider, ...name] = label.split('/');
    return {
      config: { agents: ['problem_solver'], max_attempts: 1 },
      models: { problem_solver: { model_provider, model_name: name.join('/') } },
      calls: [{ role: 'problem_solver', served_as: 'gpt-5', flags: [] }],
    };
  });
  expect(namesOf([[seven], [seven]], {}, entries)).toEqual(expected);
});

test('programs agree whatever their spacing, and one model’s languages are one voice', () => {
  const program = (model, language, output) =>
    result('p', [says(output, { test_cases: 'the cases, as shown' })], {
      id: `${model}-${language}`,
      model,
      request: { problem_statement: 'p', cases: [{ input: '1', output: '2' }], language },
    });
  const ofOne = [program('a', 'python', '1 2\n3'), program('a', 'go', '1 2\n3')];
  expect(suspectsOf(ofOne)).toEqual([]);
  expect(suspectsOf([...ofOne, program('b', 'cpp', '1 2 \r\n3')])).toMatchObject([
    { test: 't0', evaluation_id: 'a-python', attempts: 3, models: ['a', 'b'], reference: null },
  ]);
});

test('a model that flails through many repeats does not crowd out the others', () => {
  const flails = Array.from({ length: 50 }, (_, at) => says(`wrong ${at}`));
  expect(namesOf([flails, [seven], [seven]])).toEqual(['t0']);
});
