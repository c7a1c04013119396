import { gate, PROBLEM, RIGHT } from '../../support/challenge-provider';
import { until } from '../../support/cli';
import { startRunningStack } from '../../support/running-stack';

const MODELS = ['openai/a', 'openai/b'];
let stack, provider, studies;

beforeAll(async () => {
  stack = await startRunningStack();
  ({ provider } = stack);
  studies = stack.client.studies;
});
afterAll(() => stack.close());
beforeEach(() => provider.script());

const run = async (id, plan) => studies.wait((await studies.start(plan, { id })).id);
const settled = (id) => until(() => studies.status(id).then((now) => now.state === 'paused' && !now.running));

async function resultsOf(id) {
  const results = [];
  for await (const result of studies.results(id)) results.push(result);
  return results;
}

describe('when Redis loses a problem that was made', () => {
  const statementsOf = async (id) => (await resultsOf(id)).map(({ request }) => request.problem_statement);
  const plan = { concepts: ['a'], difficulties: ['easy'], models: MODELS, concurrency: 1 };
  const lose = (...ids) => stack.client.store.redis.del(ids.map((id) => `prismflow:run:${id}`));
  const loseCalls = (id) => stack.client.store.sessions.deleteSession(id);
  const challenge_designer = (call) => `${PROBLEM} ${call.index}`;

  test('a model gets it from one that has solved it, in this start and in the next', async () => {
    const solver = gate(RIGHT);
    provider.script({ challenge_designer, problem_solver: solver.reply });
    const ended = run('lost', plan);
    await until(() => provider.callsTo('problem_solver').length);
    await Promise.all([lose('lost-p1'), loseCalls('lost-p1')]);
    solver.open();
    await ended;
    expect(await statementsOf('lost')).toEqual([`${PROBLEM} 0`, `${PROBLEM} 0`]);

    await Promise.all([lose('lost-p1-m1'), loseCalls('lost-p1-m1')]);
    expect(await run('lost', plan)).toMatchObject({ passed: 2 });
    expect(await statementsOf('lost')).toEqual([`${PROBLEM} 0`, `${PROBLEM} 0`]);
    expect(provider.callsTo('challenge_designer')).toHaveLength(1);
  });

  test('a result that was stored after the loss counts, and is not run again', async () => {
    const solver = gate(RIGHT);
    provider.script({ problem_solver: solver.reply });
    const ended = run('begun', plan);
    await until(() => provider.callsTo('problem_solver').length);
    await lose('begun-p1-m1');
    solver.open();
    await ended;
    const { runs } = stack.client.store;
    const again = { ...(await runs.summary('begun-p1-m1')), outcome: null };
    expect(await runs.begin(again, { fingerprint: 'any', listed: false })).toMatchObject({
      outcome: 'passed',
    });
    expect(await runs.summary('begun-p1-m1')).toMatchObject({ outcome: 'passed' });
  });

  test('with no model to get it from, none designs its own, and a retry makes one for all', async () => {
    const designer = gate(PROBLEM);
    provider.script({ challenge_designer: [designer.reply, challenge_designer] });
    await studies.start(plan, { id: 'gone' });
    await until(() => provider.calls.length);
    await studies.signal('gone', 'pause');
    designer.open();
    await settled('gone');
    await Promise.all([lose('gone-p1'), loseCalls('gone-p1')]);
    expect(await run('gone', plan)).toMatchObject({ passed: 0, error: 2 });
    expect((await resultsOf('gone'))[0].reason).toContain('Redis has lost the problem');

    expect(await run('gone', { ...plan, retry_errors: true })).toMatchObject({ passed: 2 });
    expect(new Set(await statementsOf('gone')).size).toBe(1);
  });
});

test("the first release's worker, which reports no access, stops no study", async () => {
  const { workers } = stack.client.store;
  const old = {
    id: '1@elsewhere/0',
    takes: ['models'],
    sandbox: null,
    providers_with_keys: [],
    disk_free_bytes: 2 ** 40,
    environments: [],
  };
  const timer = setInterval(() => void workers.report(old), 500);
  try {
    await workers.report(old);
    stack.user.write('old.yaml', 'concepts: [a]\ndifficulties: [easy]\n');
    expect(await stack.user.run(['study', 'old.yaml'])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('1@elsewhere/0 runs an earlier release'),
    });
    expect((await stack.client.health()).checks.workers.detail).toBe('2 running');
  } finally {
    clearInterval(timer);
    await workers.withdraw(old.id);
  }
});

test('a search that loses its choices goes on', async () => {
  const solver = gate(RIGHT);
  provider.script({ problem_solver: solver.reply });
  const ended = run('choices', {
    concepts: ['a'],
    difficulties: ['easy'],
    models: MODELS,
    evaluations: 2,
    concurrency: 1,
  });
  await until(() => provider.callsTo('problem_solver').length);
  await stack.client.store.redis.del('prismflow:search-choices:choices');
  solver.open();
  expect(await ended).toMatchObject({ state: 'finished', passed: 4, error: 0 });
});

test('a search that chose a lost problem anew keeps the subject that the problem was made for', async () => {
  const plan = {
    concepts: ['a', 'b'],
    difficulties: ['easy'],
    models: MODELS,
    evaluations: 2,
    concurrency: 1,
  };
  await run('search', plan);
  const { store } = stack.client;
  const [{ request }] = await resultsOf('search');
  const [first, ...rest] = await store.studies.choices('search');
  await store.redis.del('prismflow:search-choices:search', 'prismflow:run:search-p1-m2');
  await store.studies.addChoices('search', [{ ...first, cell: first.cell ? 0 : 1 }, ...rest]);
  await run('search', plan);
  expect((await resultsOf('search'))[1].request.concept).toEqual(request.concept);
});
