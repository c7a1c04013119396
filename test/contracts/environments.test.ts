import { loadEnvironmentConfigs } from '../../activities/runs/load-environment-config';
import { DEFAULT_ENVIRONMENT_CONFIG, solverRolesOf } from '../../contracts/environment-config';
import { BUILT_IN_ENVIRONMENTS, builtInRole, descriptorOf } from '../../contracts/environments/built-in';
import { countCalls } from '../../contracts/study/count-calls';

const shippedConfig = async (name) => (await loadEnvironmentConfigs({})).configs.get(name);

describe.each(BUILT_IN_ENVIRONMENTS)('%s', (name) => {
  const { roles } = descriptorOf(name);

  test('the shipped config lists the roles of its descriptor', async () => {
    expect((await shippedConfig(name)).agents.toSorted()).toEqual(Object.keys(roles).sort());
  });

  test('its roles mean the same as in the other environments', () => {
    for (const [role, { job, isOptionalInReplay }] of Object.entries(roles)) {
      const first = builtInRole(role);
      expect([role, first.job, first.isOptionalInReplay]).toEqual([role, job, isOptionalInReplay]);
    }
  });
});

test.each([
  [
    'coding',
    [],
    'challenge_designer 1-4, test_generator 1-6, reference_solver 1-2, stress_generator 1-1, fast_reference 1-1, problem_solver 1-3, problem_fixer 0-1',
  ],
  [
    'coding',
    ['reference_solver', 'problem_fixer'],
    'challenge_designer 1-4, test_generator 1-4, problem_solver 1-3',
  ],
  [
    'enhanced_coding',
    [],
    'challenge_designer_advanced 1-4, test_generator 1-7, reference_solver 1-2, stress_generator 1-1, fast_reference 1-1, test_validator 1-1, problem_solver 1-3, problem_fixer 0-1, test_error_analyzer 0-1',
  ],
  [
    'enhanced_coding',
    ['test_validator', 'problem_fixer', 'fast_reference'],
    'challenge_designer_advanced 1-4, test_generator 1-6, reference_solver 1-2, problem_solver 1-3',
  ],
  [
    'program',
    [],
    'program_designer 1-4, input_generator 1-2, program_reference 2-4, stress_generator 1-1, fast_reference 1-1, problem_solver 1-3, problem_fixer 0-1',
  ],
])('the calls of the %s challenge without %j', async (kind, without, expected) => {
  const environment = `environment_${kind}_challenge`;
  const agents = (await shippedConfig(environment)).agents.filter((role) => !without.includes(role));
  const shape = { environment, subjects: [{}], problem_count: 1, model_count: 1 };
  const counts = countCalls(shape, { max_attempts: 3, agents });
  expect(counts.map(({ role, least, most }) => `${role} ${least}-${most}`).join(', ')).toBe(expected);
});

test.each([
  [
    ['problem_fixer', 'reference_solver', 'problem_solver'],
    ['problem_solver', 'problem_fixer'],
  ],
  [
    ['my_fixer', 'critic', 'my_solver'],
    ['my_solver', 'my_fixer'],
  ],
  [['test_generator', 'reference_solver'], ['reference_solver']],
  [['constructor'], []],
])('of the agents %j, %j are under test', (agents, expected) => {
  expect(solverRolesOf({ ...DEFAULT_ENVIRONMENT_CONFIG, agents })).toEqual(expected);
});
