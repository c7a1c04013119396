import { join } from 'node:path';
import { loadEnvironmentConfigs } from '../../../activities/runs/load-environment-config';
import { DEFAULT_ENVIRONMENT_CONFIG } from '../../../contracts/environment-config';
import { DEFAULT_SANDBOX_LIMITS } from '../../../contracts/verdict';
import { useScratchFiles } from '../../support/scratch-files';

const scratch = useScratchFiles();
const load = async (text) =>
  (await loadEnvironmentConfigs({ ENVIRONMENT_CONFIG_PATH: join(scratch({ 'e.yaml': text }), 'e.yaml') }))
    .configs;

test.each(['', 'environment_configs:\n'])('defaults and custom parameters, under %j', async (wrapper) => {
  const configs = await load(
    `${wrapper}  mine:\n    agents: [a]\n    rounds: 2\n    keep_history: no\n    sandbox: {cpu_seconds: 2}\n    custom_parameters: {depth: 1}`,
  );
  expect(configs.get('mine')).toEqual({
    ...DEFAULT_ENVIRONMENT_CONFIG,
    agents: ['a'],
    rounds: 2,
    keep_history: false,
    sandbox: { ...DEFAULT_SANDBOX_LIMITS, cpu_seconds: 2 },
    custom_parameters: { rounds: 2, depth: 1 },
  });
  expect(configs.get('environment_enhanced_coding_challenge')).toMatchObject({
    timeout: 14_400,
    num_problems: 5,
  });
});

test('a built-in environment keeps the shipped settings that its entry leaves out', async () => {
  const configs = await load('environment_enhanced_coding_challenge:\n  num_problems: 2\n  timeout:');
  expect(configs.get('environment_enhanced_coding_challenge')).toMatchObject({
    timeout: 14_400,
    num_problems: 2,
  });
});

test.each([
  ['mine', 'max_atempts: 2', /e.yaml:3: mine.max_atempts: .*did you mean max_attempts\?.*custom_parameters/],
  ['mine', 'max_attempts: 101', /e.yaml:3: mine.max_attempts: must be at most 100/],
  ['mine', 'sandbox: {cpu_second: 1}', /did you mean cpu_seconds/],
  ['mine', 'solver_roles: [b]', /b is not one of the agents/],
  ['environment_coding_challenge', 'rounds: 2', /e.yaml:3: .*rounds: is not a known key/],
])('%s with %s is broken, and alone in that', async (name, line, message) => {
  const configs = await load(`${name}:\n  agents: [a]\n  ${line}\nother:\n  agents: [a]`);
  expect(configs.get(name)).toMatchObject({
    name: 'ConfigurationError',
    message: expect.stringMatching(message),
  });
  expect(configs.get('other')).toMatchObject({ max_attempts: 3 });
});

test('a misspelt wrapper, an empty file or a missing one is an error', async () => {
  await expect(load('')).rejects.toThrow('e.yaml: is empty');
  await expect(load('environment_config:\n  mine: {agents: [a]}')).rejects.toThrow(
    'did you mean environment_configs?',
  );
  await expect(loadEnvironmentConfigs({ ENVIRONMENT_CONFIG_PATH: 'none.yaml' })).rejects.toThrow(
    'no such file',
  );
});
