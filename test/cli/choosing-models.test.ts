import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { resolveRun } from '../../activities/runs/resolve-run';
import { PACKAGE_ROOT } from '../../formats/folders';
import { PROBLEM, RIGHT, WRONG } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';
import { startRunningStack } from '../support/running-stack';

const RUN = ['run', '--concept', 'a', '--difficulty', 'easy'];
const GRID = 'concepts: [a]\ndifficulties: [easy]\n';
let stack, provider, user;

beforeAll(
  async () =>
    ({ provider, user } = stack =
      await startRunningStack({
        env: { OPENAI_API_KEY: 'openai-secret', ANTHROPIC_API_KEY: 'anthropic-secret' },
      })),
);
afterAll(() => stack.close());
beforeEach(() => provider.script());

const modelsByRole = (result) => Object.fromEntries(result.calls.map(({ role, model }) => [role, model]));
function study(name, plan, ...flags) {
  user.write(`${name}.yaml`, plan);
  return user.run(['study', `${name}.yaml`, '--id', name, ...flags]);
}

describe('who writes the problems', () => {
  test('with only --model, that model does, at its server and with a warning', async () => {
    const flags = [
      '--model',
      'anthropic/claude-haiku-5-5',
      '--api-base',
      provider.url,
      '--model-params',
      '{"top_k": 5}',
    ];
    const { stdout } = await user.run([...RUN, ...flags]);

    expect(stdout).toMatch(
      /PASSED[^]*list prices of 2026[^]*Warning: anthropic\/claude-haiku-5-5 wrote the problems.*--author-model/,
    );
    expect(provider.calls).toMatchObject(
      Array(6).fill({
        path: '/v1/messages',
        headers: { 'x-api-key': 'anthropic-secret' },
        body: { top_k: 5 },
      }),
    );
  });

  test('--author-model sets every role but the solver and fixer, which get room to reason and no temperature', async () => {
    provider.script({ problem_solver: WRONG });
    const { stdout, stderr } = await user.run([
      ...RUN,
      '--model',
      'openai/tested',
      '--author-model',
      'openai/author',
      '--json',
    ]);

    expect(modelsByRole(JSON.parse(stdout))).toEqual({
      challenge_designer: 'openai/author',
      test_generator: 'openai/author',
      reference_solver: 'openai/author',
      stress_generator: 'openai/author',
      fast_reference: 'openai/author',
      problem_solver: 'openai/tested',
      problem_fixer: 'openai/tested',
    });
    expect(stderr).not.toContain('Warning');
    for (const { body } of provider.calls)
      expect([body.temperature, body.max_tokens]).toEqual([undefined, 32_000]);
  });

  test("a user's own role keeps its model and its limit", async () => {
    const folder = workspace();
    const shipped = readFileSync(join(PACKAGE_ROOT, 'configs/agents/test_generator.yaml'), 'utf8');
    folder.write(
      'test_generator.yaml',
      `model_provider: deepseek\nmodel_name: mine\n${shipped.replace('32000', '500')}`,
    );
    const { roles } = await resolveRun(
      'environment_coding_challenge',
      { solver_model: 'openai/tested' },
      { AGENT_CONFIGS_PATH: folder.folder },
    );
    await folder.close();

    expect(roles.get('test_generator')).toMatchObject({
      model_name: 'mine',
      model_params: { max_tokens: 500 },
    });
    expect(roles.get('challenge_designer').model_name).toBe('tested');
  });

  test("in a study it is the first model, and the summary names any model that answered in another's place", async () => {
    provider.script({
      problem_solver: { content: RIGHT, model: 'loaded-tiny-1b' },
      challenge_designer: { content: PROBLEM, model: 'a-2026-01-01' },
    });
    const summary = JSON.parse(
      (await study('swapped', `${GRID}models: [openai/a, openai/b]`, '--json')).stdout,
    );

    expect(summary.models.map(({ served_as }) => served_as)).toEqual([
      ['loaded-tiny-1b'],
      ['loaded-tiny-1b'],
    ]);
    expect(summary.warnings).toEqual([
      expect.stringMatching(/openai\/a came from "loaded-tiny-1b"/),
      expect.stringMatching(/^openai\/a wrote the problems/),
      expect.stringMatching(/^The references .* came from openai\/a/),
      expect.stringMatching(/openai\/b came from "loaded-tiny-1b"/),
    ]);
  });
});

test('reasoning is stored and shown, and reaches no model', async () => {
  provider.script({
    challenge_designer: `[THINK]PRIVATE: double it[/THINK]${PROBLEM}`,
    problem_solver: [
      { content: `<think>PRIVATE draft</think>${WRONG}`, reasoning: 'PRIVATE field' },
      `${RIGHT}<|im_end|>`,
    ],
  });
  const { id, outcome, data_trail } = await user.json(RUN);

  expect([outcome, data_trail.length]).toEqual(['passed', 2]);
  expect(JSON.stringify([data_trail, provider.calls.map(({ body }) => body)])).not.toContain('PRIVATE');
  expect((await user.run(['history', id, '--transcript'])).stdout).toMatch(
    /PRIVATE: double it[^]*reasoning:\s+PRIVATE field/,
  );
});

describe('money', () => {
  const plan = (model) =>
    `${GRID}repeats: 6\nconcurrency: 1\nmodels: [${model}]\nauthor_model: openai/gpt-6-luna\nbudget: { cost: 0.25 }\n`;

  test.each([
    ['hidden', { prompt_tokens: 100, completion_tokens: 90, total_tokens: 10_090 }, 0.0999],
    [
      'byok',
      {
        prompt_tokens: 100,
        completion_tokens: 90,
        cost: 0,
        is_byok: true,
        cost_details: { upstream_inference_cost: 0.1 },
      },
      0.1,
    ],
  ])('%s costs count toward the budget', async (name, usage, cost) => {
    provider.script({ problem_solver: { content: RIGHT, usage } });
    const { status, stdout } = await study(
      name,
      `${plan('openai/gpt-6-sol')}prices: { openai/gpt-6-sol: { input: 0, output: 10 } }`,
      '--json',
    );
    expect([status, JSON.parse(stdout)]).toMatchObject([
      1,
      { totals: { evaluations: 3 }, usage: { cost: expect.closeTo(3 * cost, 3) } },
    ]);
  });

  test("--dry-run gives a range, and names a model without a price, the designer's too", async () => {
    const priced = JSON.parse((await study('dry', plan('openai/gpt-6-luna'), '--dry-run', '--json')).stdout);
    expect(priced).toMatchObject({
      least_cost: expect.closeTo((36 * (500 * 0.1 + 300 * 0.5)) / 1e6, 9),
      most_cost: expect.closeTo((priced.most_calls * (8000 * 0.1 + 32_000 * 0.5)) / 1e6, 9),
      prices_as_of: '2026-10-15',
    });
    const { stdout } = await study(
      'dry',
      plan('openai/gpt-6-luna'),
      '--dry-run',
      '--author-model',
      'openai/unheard-of',
    );
    expect(stdout).toContain('No price is known for openai/unheard-of, so the cost budget would stop');
    expect(provider.calls).toEqual([]);
  });

  test("a study's progress names what it waits for, and its summary counts the broken streams", async () => {
    let isNamed = false;
    const limited = {
      status: 429,
      headers: { 'retry-after': '1' },
      body: { error: { message: 'Slow down.' } },
    };
    provider.script({
      problem_solver: [{ content: RIGHT, breaks: 'reset' }, () => (isNamed ? RIGHT : limited)],
    });
    user.write('waits.yaml', GRID);
    const command = user.start(['study', 'waits.yaml']);
    isNamed = await until(() =>
      /Waiting to try again: openai .* answered 429: Slow down/.test(command.output.stderr),
    );
    expect((await command.done).stdout).toMatch(
      /1 passed[^]*Warning: 1 request gave no usable reply but may have been billed/,
    );
  });
});

describe('a command that differs from the worker says so before it starts anything', () => {
  const warningsOf = async (env) =>
    (await user.run([...RUN, '--model', 'openai/m'], env)).stderr.split('Started')[0];

  test('in its address or key', async () => {
    const said = await warningsOf({
      OPENAI_BASE_URL: `${provider.url}/other`,
      OPENAI_API_KEY: 'another-secret',
    });
    expect(said).toMatch(/has another OPENAI_BASE_URL, at http:\/\/127[^]*has another OPENAI_API_KEY/);
    expect(said).not.toContain('secret');
  });

  test('in its role files', async () => {
    user.write(
      'mine/problem_solver.yaml',
      readFileSync(join(PACKAGE_ROOT, 'configs/agents/problem_solver.yaml'), 'utf8').replace(
        'You solve',
        'Solve',
      ),
    );
    expect(await warningsOf({ AGENT_CONFIGS_PATH: 'mine' })).toContain(
      'has other role files for problem_solver (',
    );
  });

  test('but not if it has the same, or no settings at all', async () => {
    expect(await warningsOf({ ANTHROPIC_API_KEY: 'unused' })).toBe('');
    expect(await warningsOf({ OPENAI_BASE_URL: '', OPENAI_API_KEY: '' })).toBe('');
  });
});
