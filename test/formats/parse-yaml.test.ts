import { z } from 'zod';
import { describeIssues } from '../../contracts/schema-issues';
import { YamlSource } from '../../formats/yaml-source';

const plan = z.strictObject({
  repeats: z.int().min(1),
  models: z.array(z.union([z.string(), z.strictObject({ model_name: z.string() })])).optional(),
});
const parseYaml = (text, fileName, schema) => new YamlSource(text, fileName).check(schema);
const anything = (text) => parseYaml(text, 'plan.yaml', z.unknown());

test.each([
  ['\nrepeets: 2', 'plan.yaml:2: repeets: is not a known key; did you mean repeats?'],
  ['repeats: 1\nzebra: 1', 'plan.yaml:2: zebra: is not a known key; the keys are repeats, models'],
  [
    'repeats: 1\nmodels:\n  - a\n  - modelname: b',
    'plan.yaml:4: models[1].modelname: is not a known key; did you mean model_name?',
  ],
  [
    'repeats: 1\nmodels: [3]',
    'plan.yaml:2: models[0]: must be text or an object of named fields, not a number',
  ],
  ['repeats: many', 'plan.yaml:1: repeats: must be a number, not text'],
  ['repeats: 1.5', 'plan.yaml:1: repeats: must be a whole number'],
  ['repeats: 0', 'plan.yaml:1: repeats: must be at least 1'],
  ['models: []', 'plan.yaml:1: repeats: is required'],
  ['repeats: 1\nrepeats: 2', 'plan.yaml:2: repeats: is given twice'],
  ['models:\n\t- a', 'plan.yaml:2: is not valid YAML'],
  ['repeats: 1\n---\nrepeats: 2', 'plan.yaml:2: starts a second YAML document'],
  ['repeats: !!python/object 1', 'plan.yaml:1: is not valid YAML'],
  ['```yaml\nrepeats: 1\n```', 'plan.yaml:1: is not valid YAML: remove the Markdown fence'],
  ['models: []\nrepeats:\u00a01', 'plan.yaml:2: is not valid YAML: replace the no-break space'],
  ['# nothing', 'plan.yaml:1: is empty'],
])('%j is refused with its line', (text, message) => {
  expect(() => parseYaml(text, 'plan.yaml', plan)).toThrow(message);
});

test('anchors, merges and document markers work', () => {
  expect(anything('---\na: &a {x: 1}\nb: {<<: *a, y: 2}\n---\n')).toEqual({ a: { x: 1 }, b: { x: 1, y: 2 } });
});

test('__proto__ is only a key', () => {
  expect((anything('__proto__: {polluted: 1}') as { polluted?: number }).polluted).toBeUndefined();
});

test('depth is limited', () => {
  const nested = (depth) => '['.repeat(depth) + '1' + ']'.repeat(depth);
  expect(JSON.stringify(anything(nested(64)))).toBe(nested(64));
  for (const text of [nested(65), '['.repeat(900_000), '- '.repeat(400_000)]) {
    expect(() => anything(text)).toThrow('deeper than the limit of 64');
  }
});

test('tokens are limited', () => {
  expect(() => anything(`[${'1,'.repeat(500_000)}]`)).toThrow('more YAML tokens than the limit');
});

test('aliases are limited in number and in what they expand to', () => {
  const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`);
  expect(() => anything(['a0: &a0 x', ...levels].join('\n'))).toThrow('aliases expand beyond');
  expect(() => anything(`a: &a 1\nb: [${'*a, '.repeat(101)}]`)).toThrow('plan.yaml:2: has more aliases');
  expect(() => anything('a: &a [*a]')).toThrow('no complete anchor');
});

test('describeIssues names every field and keeps a message of the schema', () => {
  const request = z.object({
    level: z.enum(['easy', 'hard']),
    id: z.string('is a name'),
    concept: z.string().min(1),
  });
  expect(describeIssues(request.safeParse({ level: 'x', concept: '' }).error!)).toBe(
    'level: must be one of easy, hard; id: is a name; concept: must not be empty',
  );
});
