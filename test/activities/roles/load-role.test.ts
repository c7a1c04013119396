import { basename, join } from 'node:path';
import { findRoleFiles, loadRole, UnknownRoleError } from '../../../activities/roles/load-role';
import { chooseTemplate } from '../../../activities/roles/templates';
import { useScratchFiles } from '../../support/scratch-files';

const scratch = useScratchFiles();
const load = (text) => loadRole('poet', { AGENT_CONFIGS_PATH: scratch({ 'poet.yml': text }) });

const CURRENT = `role: poet
model_name: m
model_provider: Together_AI
system_prompt: Rhyme.
interaction_templates:
  default:
    inputs: [{ name: topics, type: "list[str]", description: Topics }]
    outputs: [{ name: response }]
`;
const OLDER = `agent_name: poet
configs:
  model_name: m
  provider: openai
  params: { temperature: 0.8 }
  local: false
system_prompt: Rhyme.
interaction_templates:
  - name: basic
    required_keys: [topic]
    template: Write of {topic}
    output_format:
      response_begin: <poem>
      response_end: </poem>
`;

test('the current form', async () => {
  expect(await load(CURRENT)).toEqual({
    role: 'poet',
    model_name: 'm',
    model_provider: 'togetherai',
    api_base: null,
    model_params: {},
    system_prompt: 'Rhyme.',
    templates: [
      {
        name: 'default',
        inputs: [{ name: 'topics', type: 'list[str]', description: 'Topics' }],
        outputs: [{ name: 'response', type: 'str', description: '' }],
      },
    ],
  });
});

test('the older form', async () => {
  expect(await load(OLDER)).toMatchObject({
    model_provider: 'openai',
    model_params: { temperature: 0.8 },
    templates: [
      { inputs: [{ name: 'topic' }], text: 'Write of {topic}', markers: { begin: '<poem>', end: '</poem>' } },
    ],
  });
});

test.each([
  [
    CURRENT.replace('system_prompt', 'system_promt'),
    'poet.yml:4: system_promt: is not a known key; did you mean system_prompt?',
  ],
  [CURRENT.replace('description', 'descripton'), 'did you mean description?'],
  [CURRENT.replace('Together_AI', 'acme'), 'poet.yml:3: model_provider: must be one of openai'],
  [CURRENT.replace('Together_AI', 'local'), 'api_base: is required for a local model'],
  [
    CURRENT.replace('list[str]', 'list[Poem]'),
    'poet.yml:7: interaction_templates.default.inputs[0].type: must be str',
  ],
  [
    `${CURRENT}  twin: { inputs: [{ name: topics }], outputs: [{ name: x }] }`,
    'poet.yml:9: interaction_templates.twin: has the same inputs as default',
  ],
  [`${CURRENT}api_base: localhost:8080`, 'must be an http or https address'],
  [`${CURRENT}model_params: { n: 2 }`, 'model_params.n: must be 1'],
  [`${CURRENT}model_params: { messages: [] }`, 'model_params.messages: cannot be set'],
  [`${CURRENT}model_params: { model: x }`, 'use model_name'],
  [`${CURRENT}model_params: { temprature: 1 }`, 'did you mean temperature?'],
  [
    OLDER.replace('{topic}', '{topics}'),
    'poet.yml:11: interaction_templates[0].template: {topics} is not in required_keys',
  ],
  [OLDER.replace('local: false', 'local: true'), 'configs.api_base: is required'],
])('refusal %#', (text, message) => expect(load(text)).rejects.toThrow(message));

test.each([
  'model_params: { api_key: hunter2 }',
  'headers: { Authorization: hunter2 }',
  'headers: { X-Api-Key: hunter2 }',
  'model_params: { extra_headers: { Authorization: hunter2 } }',
  'api_base: http://me:hunter2@localhost/v1',
  'api_base: http://localhost/v1?api-key=hunter2',
])('%s is refused without repeating the key', async (line) => {
  const { message } = await load(CURRENT + line).catch((error) => error);
  expect(message).toContain('must not hold a key');
  expect(message).not.toContain('hunter2');
});

test("the user's roles lie over the shipped ones, and a broken one affects no other", async () => {
  const env = { AGENT_CONFIGS_PATH: scratch({ 'broken.yaml': '[', 'problem_solver.yaml': CURRENT }) };
  expect(await loadRole('problem_solver', env)).toMatchObject({ role: 'problem_solver', model_name: 'm' });
  expect(await loadRole('problem_fixer', env)).toMatchObject({ model_name: 'gpt-6-luna' });
  expect([...findRoleFiles(env).keys()].sort()).toEqual(['broken', ...findRoleFiles({}).keys()].sort());
  await expect(loadRole('nobody', env)).rejects.toThrow(
    'The roles are: agent_solver, broken, challenge_designer,',
  );
});

test('a name cannot leave its folder, and a folder that is set must exist', async () => {
  const other = scratch({ 'poet.yaml': CURRENT });
  for (const name of [`../${basename(other)}/poet`, join(other, 'poet'), '__proto__']) {
    await expect(loadRole(name, { AGENT_CONFIGS_PATH: scratch({}) })).rejects.toBeInstanceOf(
      UnknownRoleError,
    );
  }
  await expect(loadRole('problem_solver', { AGENT_CONFIGS_PATH: join(other, 'none') })).rejects.toThrow(
    'is not a folder',
  );
});

test.each([
  ['challenge_designer', 'difficulty_level concepts'],
  ['challenge_designer_advanced', 'concepts difficulty_level previous_problems'],
  ['test_generator', 'problem_statement'],
  ['test_validator', 'problem_statement test_cases'],
  ['problem_solver', 'problem_statement'],
  ['problem_solver', 'error_feedback'],
  ['problem_fixer', 'problem_statement test_cases current_solution error_output'],
  ['test_error_analyzer', 'code_under_test test_output'],
])('the shipped %s takes %s', async (name, inputs) => {
  expect(chooseTemplate(await loadRole(name, {}), inputs.split(' ')).outputs).toMatchObject([
    { name: 'response', type: 'str' },
  ]);
});

test('inputs that match no template get the list of templates', async () => {
  const role = await loadRole('problem_solver', {});
  expect(() => chooseTemplate(role, ['problem_statement', 'error_feedback'])).toThrow(
    'default (problem_statement); retry (error_feedback)',
  );
});
