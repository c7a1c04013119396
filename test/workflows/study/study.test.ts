import { setTimeout as sleep } from 'node:timers/promises';
import { fenced, gate, PROBLEM, RIGHT, TESTS, WRONG } from '../../support/challenge-provider';
import { until } from '../../support/cli';
import { startRunningStack } from '../../support/running-stack';

const GRID = { concepts: ['a', ['b', 'c']], difficulties: ['easy'] };
const MODELS = ['openai/good', 'openai/bad'];
const byModel = (call) => (call.model === 'bad' ? WRONG : RIGHT);
const refusal = (status, message) => ({ status, body: { error: { message } } });
let stack, provider, studies;

beforeAll(async () => {
  stack = await startRunningStack();
  ({ provider } = stack);
  studies = stack.client.studies;
});
afterAll(() => stack.close());
beforeEach(() => provider.script());

const run = async (id, plan) => studies.wait((await studies.start(plan, { id })).id);
const signal = (id, name) => stack.temporal(['workflow', 'signal', '-w', id, '--name', name]);
const settled = (id) =>
  until(() => studies.status(id).then((now) => now.state === 'paused' && !now.running && now));
const lines = (...values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');

async function resultsOf(id) {
  const results = [];
  for await (const result of studies.results(id)) results.push(result);
  return results;
}

test('with several models each problem and suite is made once, and all solve the same', async () => {
  provider.script({
    challenge_designer: (call) => `${PROBLEM} ${call.index}`,
    problem_solver: byModel,
    problem_fixer: byModel,
  });
  const status = await run('fair', { ...GRID, repeats: 2, models: MODELS, max_attempts: 1 });
  const results = await resultsOf('fair');

  expect(status).toMatchObject({
    state: 'finished',
    total: 8,
    passed: 4,
    failed: 4,
    usage: { calls: 24, cost: null },
  });
  expect(provider.calls).toHaveLength(24);
  expect(results.map((result) => result.model)).toEqual([...MODELS, ...MODELS, ...MODELS, ...MODELS]);
  const statements = results.map((result) => result.data_trail[0].problem_statement);
  expect(new Set(statements).size).toBe(4);
  expect(statements.filter((_, index) => index % 2)).toEqual(statements.filter((_, index) => !(index % 2)));
  expect(results[2]).toMatchObject({
    request: { concept: ['b', 'c'] },
    study: { id: 'fair', problem_id: 'p2' },
  });
  expect(await stack.client.list()).toEqual([]);
});

test('the enhanced environment reviews a shared suite once, and an evaluation is one problem', async () => {
  const environment = 'environment_enhanced_coding_challenge';
  await run('enhanced', { environment, concepts: ['a'], difficulties: ['easy'], models: MODELS });
  const trails = (await resultsOf('enhanced')).map((result) => result.data_trail);

  expect(trails).toMatchObject([
    [{ test_validation: 'VERDICT: VALID' }],
    [{ test_validation: 'VERDICT: VALID' }],
  ]);
  expect(provider.callsTo('test_validator')).toHaveLength(1);
});

test('a problem that cannot be made is unscored for every model, and no solver is paid', async () => {
  provider.script({ test_generator: 'x = 1' });
  const status = await run('unmade', { ...GRID, models: MODELS, max_attempts: 1 });

  expect(status).toMatchObject({ state: 'finished', invalid: 4, usage: { calls: 8 } });
  expect((await resultsOf('unmade'))[3]).toMatchObject({
    model: 'openai/bad',
    reason: expect.stringContaining('no test'),
  });
});

test("Temporal's command line starts a study, also from HumanEval's format", async () => {
  const task = {
    task_id: 'Made/0',
    prompt:
      'from typing import List\n\ndef one():\n    return 1\n\ndef count(items: List[int]):\n    """Count."""\n',
    entry_point: 'count',
    test: 'def check(candidate):\n    assert candidate([5, 6]) == one() + 1\n    assert count([]) == 0\n',
  };
  stack.user.write('tasks.jsonl', lines(task));
  provider.script({ problem_solver: fenced('def count(items: List[int]):\n    return len(items) * one()') });
  const args = [
    'workflow',
    'execute',
    '--task-queue',
    'prismflow',
    '--type',
    'study',
    '-o',
    'json',
    '--input',
  ];

  const good = await stack.temporal([...args, '{"problems": "tasks.jsonl"}']);
  expect(JSON.parse(good.stdout).result).toMatchObject({ state: 'finished', passed: 1, usage: { calls: 1 } });
  expect((await stack.temporal([...args, '{"concepts": ["a"]}'])).stdout).toContain(
    'difficulties: is required',
  );
  const unknown = JSON.stringify({ ...GRID, environment: 'nope' });
  expect((await stack.temporal([...args, unknown])).stdout).toContain('No such environment');
});

test('an errored child stalls nothing, and retrying redoes only it, reusing its answered calls', async () => {
  provider.script({ problem_solver: [WRONG, refusal(400, 'No'), RIGHT] });
  const plan = { ...GRID, concurrency: 1 };
  expect(await run('retry', plan)).toMatchObject({ state: 'finished', passed: 1, error: 1 });
  expect(await run('retry', plan)).toMatchObject({ error: 1 });
  expect(provider.calls).toHaveLength(9);

  expect(await run('retry', { ...plan, retry_errors: true })).toMatchObject({
    passed: 2,
    error: 0,
    usage: { calls: 9 },
  });
  expect(provider.calls).toHaveLength(10);
  await expect(run('retry', { ...plan, max_attempts: 7 })).rejects.toThrow('another plan');
});

test.each([
  ['bad-key', refusal(401, 'Incorrect API key')],
  ['no-balance', refusal(402, 'Insufficient Balance')],
])('a %s pauses the study, and resuming loses nothing', async (id, fault) => {
  let isBroken = true;
  provider.script({ problem_solver: () => (isBroken ? fault : RIGHT) });
  await studies.start({ ...GRID, repeats: 3, models: MODELS, concurrency: 2 }, { id });
  expect(await settled(id)).toMatchObject({
    has_fault: true,
    error: 0,
    reason: expect.stringContaining('problem_solver'),
  });

  isBroken = false;
  await signal(id, 'resume');
  expect(await studies.wait(id)).toMatchObject({ state: 'finished', passed: 12, usage: { calls: 30 } });
  expect(provider.callsTo('challenge_designer')).toHaveLength(6);
});

test('a long streak of errors pauses the study too', async () => {
  provider.script({ challenge_designer: refusal(404, 'The model does not exist') });
  await studies.start({ ...GRID, repeats: 100, concurrency: 4 }, { id: 'streak' });
  const status = await settled('streak');

  expect(status.reason).toContain('in a row');
  expect(status.error).toBeLessThan(30);
  await stack.client.cancel('streak');
  expect((await studies.wait('streak')).state).toBe('cancelled');
});

test('pause lets the window drain; cancel stops the children; the same plan then carries on', async () => {
  const solver = gate(RIGHT);
  provider.script({ problem_solver: [solver.reply, solver.reply, { hang: true }, { hang: true }, RIGHT] });
  const plan = { ...GRID, repeats: 3, concurrency: 2 };
  await studies.start(plan, { id: 'steer' });
  await until(() => provider.callsTo('problem_solver').length === 2);
  await signal('steer', 'pause');
  solver.open();
  expect(await settled('steer')).toMatchObject({ passed: 2, has_fault: false });
  expect(provider.calls).toHaveLength(8);

  await stack.user.run(['resume', 'steer']);
  await until(() => provider.calls.length === 16);
  await signal('steer', 'cancel');
  expect(await studies.wait('steer')).toMatchObject({ state: 'cancelled', passed: 2 });
  expect((await stack.client.temporal.describe('steer-p3-m1')).status.name).toBe('CANCELLED');

  expect(await run('steer', plan)).toMatchObject({ state: 'finished', passed: 6, usage: { calls: 24 } });
});

test('a budget stops new work, and a larger one carries on', async () => {
  const plan = {
    ...GRID,
    repeats: 3,
    concurrency: 1,
    prices: { 'openai/gpt-6-luna': { input: 1000, output: 2000 } },
  };
  expect(await run('budget', { ...plan, budget: { tokens: 70 } })).toMatchObject({
    state: 'stopped',
    passed: 2,
  });
  expect(await run('budget', { ...plan, budget: { cost: 0.3 } })).toMatchObject({
    passed: 4,
    usage: { cost: 0.32 },
  });
  expect(await run('budget', plan)).toMatchObject({ state: 'finished', usage: { calls: 24, cost: 0.48 } });
});

test('a cost budget with no prices stops, and does not take unknown for free', async () => {
  const status = await run('unpriced', {
    ...GRID,
    models: ['openai/unlisted'],
    concurrency: 1,
    budget: { cost: 5 },
  });
  expect(status).toMatchObject({ state: 'stopped', passed: 1, reason: expect.stringContaining('no price') });

  const prices = { 'openai/unlisted': { input: 1000, output: 2000 } };
  const priced = await run('unpriced', {
    ...GRID,
    models: ['openai/unlisted'],
    concurrency: 1,
    budget: { cost: 5 },
    prices,
  });
  expect(priced).toMatchObject({ state: 'finished', usage: { calls: 8, cost: 0.16, calls_without_cost: 0 } });
});

test('requests per minute are capped', async () => {
  await studies.start({ ...GRID, repeats: 3, requests_per_minute: { openai: 1 } }, { id: 'capped' });
  await until(() => provider.calls.length > 0);
  await sleep(1500);
  expect(provider.calls).toHaveLength(1);
  await stack.client.cancel('capped');
  expect((await studies.wait('capped')).state).toBe('cancelled');
});

test('it continues as new past a slow child, and counts a terminated one', async () => {
  const problems = Array.from({ length: 420 }, (_, id) => ({
    id,
    problem_statement: `${PROBLEM} #${id}.`,
    test_cases: TESTS,
  }));
  stack.user.write('many.jsonl', lines(...problems));
  const slow = gate(RIGHT);
  provider.script({ problem_solver: (call) => (/#[01]\./.test(call.prompt) ? slow.reply() : RIGHT) });
  await studies.start({ problems: `${stack.user.folder}/many.jsonl`, concurrency: 4 }, { id: 'long' });
  const first = (await stack.client.temporal.describe('long')).runId;

  await until(async () => (await stack.client.temporal.describe('long')).runId !== first, 280_000);
  await stack.temporal(['workflow', 'terminate', '-w', 'long-p1-m1']);
  slow.open();
  expect(await studies.wait('long')).toMatchObject({ state: 'finished', total: 420, passed: 419, error: 1 });
  expect(provider.calls).toHaveLength(420);
}, 400_000);

test.each(['environment_coding_challenge', 'environment_enhanced_coding_challenge'])(
  'an evaluation of %s that is terminated in its retry still fails the first attempt',
  async (environment) => {
    provider.script({ problem_solver: [RIGHT, WRONG, { hang: true }] });
    const id = `stopped-${environment}`;
    await studies.start({ ...GRID, environment, concurrency: 1 }, { id });
    await until(() => provider.callsTo('problem_solver').length === 3);
    await stack.temporal(['workflow', 'terminate', '-w', `${id}-p2-m1`]);

    expect(await studies.wait(id)).toMatchObject({ passed: 1, error: 1 });
    expect((await stack.user.json(['report', id])).models[0].all).toMatchObject({
      first_attempt: { passed: 1, scored: 2, undecided: 0 },
      within_attempts: { passed: 1, scored: 1, undecided: 1 },
    });
  },
);
