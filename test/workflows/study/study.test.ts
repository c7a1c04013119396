import { setTimeout as sleep } from 'node:timers/promises';
import { childId } from '../../../contracts/study/study';
import { fenced, gate, PROBLEM, RIGHT, TESTS, WRONG } from '../../support/challenge-provider';
import { until } from '../../support/cli';
import { startRunningStack } from '../../support/running-stack';
import { withoutGeneratedInputs } from '../../support/without-generated-inputs';

const GRID = { concepts: ['a', ['b', 'c']], difficulties: ['easy'] };
const MODELS = ['openai/good', 'openai/bad'];
const byModel = (call) => (call.model === 'bad' ? WRONG : RIGHT);
const refusal = (status, message) => ({ status, body: { error: { message } } });
let stack, provider, studies;

beforeAll(async () => {
  const catcher = `export default async ({ agents }) => {
    const ask = () => agents.problem_solver.interact({ problem_statement: 'p' });
    return ask().then(ask).then(() => ({ success: true }), () => ({ success: false }));
  };`;
  const prepare = (user) => {
    user.write('environments/environment_catcher.ts', catcher);
    withoutGeneratedInputs(user, {
      environment_configs: { environment_catcher: { agents: ['problem_solver'] } },
    });
  };
  stack = await startRunningStack({ prepare });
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

  // An earlier release's worker goes by the flags.
  const child = (await stack.client.temporal.connect()).workflow.getHandle(childId('enhanced', 0, null));
  const [input] = (await child.fetchHistory()).events[0].workflowExecutionStartedEventAttributes.input
    .payloads;
  expect(JSON.parse(Buffer.from(input.data).toString())).toMatchObject({
    is_enhanced: true,
    is_program: false,
  });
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

describe('a budget', () => {
  const DOLLAR = { prompt_tokens: 10, completion_tokens: 900, total_tokens: 910 };
  const dear = (content) => async () => (await sleep(50), { content, usage: DOLLAR });
  /** Each reply costs $0.90, and could cost $1. */
  const plan = (count, more = {}) => {
    const problems = Array.from({ length: count }, (_, id) => ({
      id,
      problem_statement: `${PROBLEM} #${id}.`,
      test_cases: TESTS,
    }));
    stack.user.write(`${count}.jsonl`, lines(...problems));
    return {
      problems: `${stack.user.folder}/${count}.jsonl`,
      models: [{ model_provider: 'openai', model_name: 'dear', model_params: { max_tokens: 1000 } }],
      prices: { 'openai/dear': { input: 0, output: 1000 } },
      concurrency: count,
      ...more,
    };
  };

  test('is passed by at most one call, however many are in flight, and a larger one carries on', async () => {
    provider.script({ problem_solver: dear(RIGHT) });
    const stopped = await run('budget', plan(20, { budget: { cost: 5 } }));
    expect(stopped).toMatchObject({
      state: 'stopped',
      reason: 'The budget of $5 is used up.',
      passed: 6,
      failed: 0,
      error: 0,
      usage: { cost: 5.4 },
    });
    expect(await run('budget', plan(20, { budget: { cost: 5 } }))).toEqual(stopped);
    expect(provider.calls).toHaveLength(6);

    expect(await run('budget', plan(20, { budget: { tokens: 9000 } }))).toMatchObject({ passed: 10 });
    expect(await run('budget', plan(20))).toMatchObject({
      state: 'finished',
      passed: 20,
      usage: { cost: 18 },
    });
    expect(provider.calls).toHaveLength(20);
  });

  test.each([
    ['above the list price', 'openai/gpt-6-luna'],
    ['with no list price', 'openrouter/some/unlisted'],
  ])('holds against costs that the provider reports, %s', async (name, model) => {
    const id = name.replaceAll(' ', '-');
    const [model_provider, ...rest] = model.split('/');
    const models = [{ model_provider, model_name: rest.join('/'), api_base: provider.url }];
    provider.script({ problem_solver: { content: RIGHT, usage: { ...DOLLAR, cost: 1 } } });
    const status = await run(id, plan(10, { models, prices: {}, budget: { cost: 3 } }));
    expect(status).toMatchObject({ state: 'stopped', passed: 3, usage: { cost: 3 } });
    expect(provider.calls).toHaveLength(3);
  });

  test('holds against the first requests of several models, which all cost more than their prices say', async () => {
    const models = ['a', 'b', 'c', 'd', 'e'].map((name) => `openai/${name}`);
    const prices = Object.fromEntries(models.map((name) => [name, { input: 0.01, output: 0.01 }]));
    provider.script({
      problem_solver: async () => (await sleep(300), { content: RIGHT, usage: { ...DOLLAR, cost: 1 } }),
    });
    const status = await run('firsts', plan(1, { models, prices, concurrency: 5, budget: { cost: 2 } }));
    expect(status).toMatchObject({ state: 'stopped', passed: 2, usage: { cost: 2 } });
  });

  test('that is added to a running study counts the requests in flight', async () => {
    const held = gate({ content: RIGHT, usage: DOLLAR });
    provider.script({ problem_solver: [dear(RIGHT), held.reply] });
    await studies.start(plan(8, { concurrency: 3 }), { id: 'added' });
    await until(() => provider.calls.length === 4);
    await studies.start(plan(8, { budget: { cost: 3 } }), { id: 'added' });
    await until(async () => (await studies.status('added')).running === 7);
    held.open();
    expect(await studies.wait('added')).toMatchObject({ state: 'stopped', passed: 4 });
    expect(provider.calls).toHaveLength(4);
  });

  test('that is ample holds back nothing but the first request', async () => {
    const held = gate(RIGHT);
    provider.script({ problem_solver: [dear(RIGHT), held.reply] });
    await studies.start(plan(6, { budget: { cost: 100 } }), { id: 'ample' });
    await until(() => provider.calls.length === 6);
    held.open();
    expect(await studies.wait('ample')).toMatchObject({ state: 'finished', passed: 6 });
  });

  test.each([
    ['broken-streams', { content: RIGHT, breaks: 'reset' }, { lost_requests: 2 }],
    ['no-counts', { content: RIGHT, usage: null }, { calls_without_tokens: 2 }],
  ])('charges %s the most that they can cost, as an estimate', async (id, reply, counts) => {
    provider.script({ problem_solver: reply });
    expect(await run(id, plan(10, { budget: { cost: 2 } }))).toMatchObject({
      state: 'stopped',
      reason: expect.stringContaining('an estimate of $2.00'),
      failed: 0,
      usage: { cost: 2, estimated_cost: 2, ...counts },
    });
    expect(provider.calls).toHaveLength(2);
  });

  test('charges a stream that broke after a count of its input, and the command shows the estimate', async () => {
    provider.script({ problem_solver: { content: RIGHT, breaks: 'reset' } });
    const model = { model_provider: 'anthropic', model_name: 'dear', api_base: provider.url };
    const models = [{ ...model, model_params: { max_tokens: 1000 } }];
    const prices = { 'anthropic/dear': { input: 0, output: 1000 } };
    stack.user.write('partial.yaml', JSON.stringify(plan(3, { models, prices, budget: { cost: 1 } })));
    const { status, stdout, stderr } = await stack.user.run(['study', 'partial.yaml']);
    expect([status, provider.calls.length]).toEqual([1, 1]);
    expect(stderr).toContain('0 unscored, 11 tokens, cost about $1.00 ($1.00 estimated)');
    expect(stdout).toContain('The totals include an estimate of $1.00');
  });

  test('charges nothing for a request that is refused', async () => {
    const busy = { ...refusal(429, 'Slow down.'), headers: { 'retry-after-ms': '1' } };
    provider.script({ problem_solver: [busy, busy, busy, dear(RIGHT)] });
    const { state, usage } = await run('refused', plan(2, { budget: { cost: 1.8 } }));
    expect([state, usage.cost, usage.estimated_cost]).toEqual(['finished', 1.8, undefined]);
  });

  test('counts what errors have cost when they are retried', async () => {
    const retryFails = (call) => (call.messages.length > 2 ? refusal(400, 'No') : dear(WRONG)());
    provider.script({ problem_solver: retryFails });
    expect(await run('errors', plan(4))).toMatchObject({ error: 4, usage: { cost: 3.6 } });

    provider.script({ problem_solver: dear(RIGHT) });
    const retry = (cost) => run('errors', plan(4, { retry_errors: true, budget: { cost } }));
    expect(await retry(3)).toMatchObject({ state: 'stopped', usage: { cost: 3.6 } });
    expect(provider.calls).toHaveLength(0);
    expect(await retry(4)).toMatchObject({ state: 'stopped', passed: 1, usage: { cost: 4.5 } });
  });

  test('keeps the graded attempt of an evaluation that it stops, and scores no more than that', async () => {
    provider.script({ problem_solver: [dear(WRONG), dear(RIGHT)] });
    await run('midway', plan(1, { budget: { cost: 0.5 } }));
    expect((await stack.user.json(['report', 'midway'])).models[0].all).toMatchObject({
      first_attempt: { passed: 0, scored: 1 },
      within_attempts: null,
    });
    expect(await run('midway', plan(1, { budget: { cost: 5 } }))).toMatchObject({ passed: 1 });
    expect(provider.calls).toHaveLength(2);
  });

  test('is never the cause of a failure, even in an environment that catches errors', async () => {
    provider.script({ problem_solver: dear(RIGHT) });
    const catching = (cost) =>
      run('catching', plan(1, { environment: 'environment_catcher', budget: { cost } }));
    expect(await catching(0.5)).toMatchObject({ state: 'stopped', passed: 0, failed: 0 });
    expect(await catching(5)).toMatchObject({ state: 'finished', passed: 1, usage: { calls: 2 } });
  });

  test('that a signal raises lets the waiting requests go, and progress shows their cost at once', async () => {
    const held = gate(RIGHT);
    provider.script({ problem_solver: [dear(WRONG), held.reply] });
    await studies.start(plan(3, { budget: { cost: 1.5 } }), { id: 'raised' });
    await until(() => provider.calls.length === 2);
    expect(await studies.status('raised')).toMatchObject({ passed: 0, usage: { cost: 0.9 } });
    const input = ['--input', '{"budget": {"cost": 50}}'];
    await stack.temporal(['workflow', 'signal', '-w', 'raised', '--name', 'adjust', ...input]);
    await until(() => provider.calls.length === 4);
    held.open();
    expect(await studies.wait('raised')).toMatchObject({ state: 'finished', passed: 3 });
  });

  test('holds for a study whose spending is not in the store, as after an upgrade', async () => {
    const first = gate({ content: WRONG, usage: DOLLAR });
    provider.script({ problem_solver: [dear(WRONG), first.reply, dear(WRONG)] });
    await studies.start(plan(1, { budget: { cost: 1.5 } }), { id: 'unopened' });
    await until(() => provider.calls.length === 2);
    await stack.client.store.redis.del('prismflow:budget:unopened', 'prismflow:reservations:unopened');
    first.open();
    expect(await studies.wait('unopened')).toMatchObject({ state: 'stopped', usage: { calls: 2 } });
  });

  test('in dollars stops after one call with no price, and does not take unknown for free', async () => {
    const unpriced = { ...GRID, models: ['openai/unlisted'], budget: { cost: 5 } };
    const status = await run('unpriced', unpriced);
    expect(status).toMatchObject({ state: 'stopped', reason: expect.stringContaining('has no price') });
    expect(provider.calls).toHaveLength(1);

    const prices = { 'openai/unlisted': { input: 1000, output: 2000 } };
    expect(await run('unpriced', { ...unpriced, prices })).toMatchObject({
      state: 'finished',
      usage: { calls: 8, cost: 0.16, calls_without_cost: 0 },
    });
  });

  test('refuses a price for a model that the study does not have, and lists the names', async () => {
    const prices = { 'anthropic/another': { input: 1, output: 1 } };
    await expect(run('stray', plan(1, { prices }))).rejects.toThrow(
      'prices: no model is named "anthropic/another". There are: openai/dear.',
    );
  });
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
