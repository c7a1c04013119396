import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectRedis } from '../../../store/redis';
import { fenced, gate, PROBLEM, RIGHT, TESTS, WRONG } from '../../support/challenge-provider';
import { until } from '../../support/cli';
import { startRunningStack } from '../../support/running-stack';

const REQUEST = { concept: ['arithmetic'], difficulty_level: 'easy' } as const;
const STANDARD = 'environment_coding_challenge';
const BAD_KEY = { status: 401, body: { error: { message: 'Incorrect API key provided' } } };
let stack, client, provider;

beforeAll(async () => ({ client, provider } = stack = await startRunningStack()));
afterAll(() => stack.close());
beforeEach(() => {
  provider.script();
  configure('');
});

function configure(settings) {
  const agents = 'agents: [challenge_designer, test_generator, problem_solver, problem_fixer]';
  stack.user.write('configs/environment_config.yaml', `${STANDARD}:\n  ${agents}\n  ${settings}\n`);
}

async function execute(id, input, type = STANDARD) {
  const args = ['workflow', 'execute', '--task-queue', 'prismflow', '--type', type, '-w', id, '-o', 'json'];
  return JSON.parse((await stack.temporal([...args, ...(input ? ['--input', input] : [])])).stdout);
}

describe("from Temporal's command line", () => {
  test('the JSON request is all it takes, and the run can be searched for and read', async () => {
    provider.script({ problem_solver: [WRONG, RIGHT] });
    expect((await execute('plain', JSON.stringify(REQUEST))).result.outcome).toBe('passed');

    const query = `PrismflowOutcome='passed' AND PrismflowModel='openai/gpt-6-luna' AND PrismflowEnvironment='${STANDARD}'`;
    await until(async () =>
      (await stack.temporal(['workflow', 'list', '-q', query])).stdout.includes('plain'),
    );
    const { events } = await (await client.temporal.connect()).workflow.getHandle('plain').fetchHistory();
    const summaries = events.map((event) => event.userMetadata?.summary?.data?.toString());
    expect(summaries).toContain('"problem_solver, attempt 2"');
  });

  test.each([
    [undefined, 'must be a JSON object'],
    ['"recursion"', 'must be a JSON object'],
    ['{"concept": "x"}', 'difficulty_level: is required'],
    ['{"concept": [], "difficulty_level": "easy"}', 'concept'],
    ['{"concept": "x", "difficulty_level": "tricky"}', 'very hard'],
    ['{"concept": "x", "difficulty_level": "easy", "max_attempts": 0}', 'max_attempts'],
    ['{"test_cases": "pass"}', 'problem_statement'],
  ])('the request %s fails at once', async (input, cause) => {
    const { failure } = (await execute('bad', input)).closeEvent.workflowExecutionFailedEventAttributes;
    expect(failure).toMatchObject({
      message: expect.stringContaining(cause),
      applicationFailureInfo: { type: 'ConfigurationError' },
    });
    expect((await client.result('bad')).reason).toContain(cause);
    expect(provider.calls).toEqual([]);
  });

  test('an unknown workflow type lists the known ones', async () => {
    const { failure } = (await execute('unknown', '{}', 'environment_nope')).closeEvent
      .workflowExecutionFailedEventAttributes;
    expect(failure.message).toMatch(/No such environment: "environment_nope".*environment_coding_challenge/);
  });

  test('a used id gives its result again, and is not overwritten by another request', async () => {
    await execute('twice', JSON.stringify(REQUEST));
    expect((await execute('twice', JSON.stringify(REQUEST))).result.outcome).toBe('passed');
    const other = await execute('twice', JSON.stringify({ ...REQUEST, concept: 'graphs' }));

    expect(other.closeEvent.workflowExecutionFailedEventAttributes.failure.message).toContain(
      'another request',
    );
    expect((await client.result('twice')).outcome).toBe('passed');
    expect(provider.calls).toHaveLength(3);
  });
});

test('status shows the step and the attempts so far, and a cancel keeps them', async () => {
  provider.script({ problem_solver: [WRONG, { hang: true }] });
  const { id } = await client.start(REQUEST);
  await until(() => provider.callsTo('problem_solver').length === 2);
  expect(await client.status(id)).toMatchObject({
    state: 'running',
    step: 'problem_solver, attempt 2',
    attempts: [{ attempt_num: 0, success: false }],
  });

  expect(await client.cancel(id)).toBe(true);
  expect(await client.wait(id)).toMatchObject({
    outcome: 'error',
    error: { kind: 'cancelled' },
    data_trail: [{}],
  });
  expect((await client.temporal.describe(id)).status.name).toBe('CANCELLED');
  await until(() => provider.callsTo('problem_solver')[1].aborted);
  expect(await client.cancel(id)).toBe(false);
});

test('the call stack shows each step under way, and a failure keeps its own', async () => {
  const solver = gate({ status: 400, body: { error: { message: 'No.' } } });
  provider.script({ problem_solver: solver.reply, test_generator: { hang: true } });
  const { id } = await client.start(REQUEST);
  const stack = () => client.temporal.query(id, '__stack_trace');
  await until(() => provider.calls.length === 3);

  expect(await stack()).toContain('steps/attempts');
  expect(await stack()).toContain('steps/suite');
  solver.open();
  const handle = (await client.temporal.connect()).workflow.getHandle(id);
  await expect(handle.result()).rejects.toHaveProperty(
    'cause.stack',
    expect.stringContaining('runEnvironment'),
  );
});

test('a terminated run does not stay listed as running', async () => {
  provider.script({ problem_solver: { hang: true } });
  const { id } = await client.start(REQUEST);
  await until(() => provider.calls.length === 3);
  await stack.temporal(['workflow', 'terminate', '-w', id]);

  expect((await client.wait(id)).reason).toContain('terminated');
  expect((await client.list()).find((run) => run.id === id).outcome).toBe('error');
});

test('a bad key ends the run as an error that keeps its attempts, and a retry pays only for the rest', async () => {
  provider.script({ problem_solver: [WRONG, BAD_KEY, RIGHT] });
  const result = await client.run(REQUEST, { id: 'bad-key' });
  expect(result).toMatchObject({
    outcome: 'error',
    error: { type: 'AgentError', kind: 'bad_key', role: 'problem_solver', provider: 'openai' },
    data_trail: [{ success: false }],
    usage: { calls: 3 },
  });
  expect((await client.run(REQUEST, { id: 'bad-key' })).outcome).toBe('error');

  const retried = await client.run(REQUEST, { id: 'bad-key', retry: true });
  expect(retried).toMatchObject({ outcome: 'passed', usage: { calls: 4 } });
  expect(provider.calls).toHaveLength(5);
  expect((await client.history('bad-key')).problem_solver.history).toHaveLength(2);
});

test('a run that is being retried has no result', async () => {
  const solver = gate(RIGHT);
  provider.script({ problem_solver: [BAD_KEY, solver.reply] });
  await client.run(REQUEST, { id: 'again' });
  await client.start(REQUEST, { id: 'again', retry: true });
  await until(() => provider.callsTo('problem_solver').length === 2);

  expect(await client.result('again')).toBeNull();
  solver.open();
  expect((await client.wait('again')).outcome).toBe('passed');
});

test('backing off uses neither attempts nor working time', async () => {
  configure('timeout: 8');
  const busy = { status: 429, headers: { 'retry-after': '9' }, body: { error: { message: 'Slow down' } } };
  provider.script({ challenge_designer: [busy, PROBLEM] });
  const { id } = await client.start(REQUEST);

  expect(await until(async () => (await client.status(id)).retrying[0])).toContain('Slow down');
  expect(await client.wait(id)).toMatchObject({ outcome: 'passed', data_trail: [{ attempt_num: 0 }] });
});

test('working time past the timeout is an error, not a failure', async () => {
  configure('timeout: 2');
  provider.script({ problem_solver: () => sleep(1100, fenced(WRONG)) });
  expect(await client.run(REQUEST)).toMatchObject({ outcome: 'error', error: { kind: 'time_budget' } });
});

test('editing the configuration changes no run in flight', async () => {
  const designer = gate(PROBLEM);
  provider.script({ challenge_designer: designer.reply });
  const { id } = await client.start(REQUEST);
  await until(() => provider.calls.length === 1);
  const shipped = readFileSync('configs/agents/problem_solver.yaml', 'utf8');
  stack.user.write(
    'configs/agents/problem_solver.yaml',
    `${shipped}model_provider: openai\nmodel_name: edited\n`,
  );
  designer.open();

  expect((await client.wait(id)).model).toBe('openai/gpt-6-luna');
  expect(provider.callsTo('problem_solver')[0].model).toBe('gpt-6-luna');
  expect((await client.run(REQUEST)).model).toBe('openai/edited');
});

test('a missing key is found before any call is paid for', async () => {
  const result = await client.run({
    ...REQUEST,
    solver_model: 'deepseek/deepseek-flash',
    author_model: 'openai/gpt-6-luna',
  });
  expect(result.error).toMatchObject({
    role: 'problem_solver',
    message: expect.stringContaining('DEEPSEEK_API_KEY'),
  });
  expect(provider.calls).toEqual([]);
});

describe('a fault that does not pass', () => {
  let redis;
  beforeAll(() => (redis = connectRedis(stack.user.stack().redis_url)));
  afterAll(() => redis.disconnect());

  test.each([
    ['callRole', 'prismflow:calls:ID'],
    ['prepareRun', 'prismflow:uses:ID'],
  ])(
    'in %s ends the run unscored, and is named',
    async (step, key) => {
      await redis.set(key.replace('ID', step), 'not what prismflow wrote');
      expect(await client.run(REQUEST, { id: step })).toMatchObject({
        outcome: 'error',
        reason: expect.stringMatching(`${step} failed 4 times: .*WRONGTYPE`),
      });
      expect(provider.calls).toEqual([]);
    },
    60_000,
  );

  test("in reading a step's input ends the run too", async () => {
    const loseInput = async () => {
      for (const key of await redis.keys('prismflow:blob:*'))
        if (/"turn":"problem_solver#1".*Lost\./.test(await redis.get(key))) await redis.del(key);
      return { status: 503 };
    };
    provider.script({ problem_solver: loseInput });
    const result = await client.run({ problem_statement: 'Lost. '.repeat(10_000), test_cases: TESTS });
    expect(result).toMatchObject({
      outcome: 'error',
      reason: expect.stringContaining('Redis does not hold'),
    });
  }, 60_000);
});

describe("a built-in environment's agents", () => {
  const [ENHANCED, PROGRAM] = ['environment_enhanced_coding_challenge', 'environment_program_challenge'];
  const SUM = { problem_statement: 'Add.', cases: [{ input: '1 2', output: '3' }] };
  const list = (environment, agents) =>
    stack.user.write('configs/environment_config.yaml', `${environment}: { agents: [${agents}] }`);

  test.each([
    [STANDARD, 'challenge_designer, test_generator, problem_solver', REQUEST, 3],
    [STANDARD, 'problem_solver', { problem_statement: PROBLEM, test_cases: TESTS }, 1],
    [PROGRAM, 'problem_solver', SUM, 1],
    // An analysis is only for the fixer, so it is not asked for.
    [
      ENHANCED,
      'challenge_designer_advanced, test_generator, problem_solver, test_error_analyzer',
      REQUEST,
      3,
    ],
    [ENHANCED, 'challenge_designer_advanced, test_generator, problem_solver, problem_fixer', REQUEST, 4],
  ])('%s fails a wrong answer with only %s', async (environment, agents, request, calls) => {
    list(environment, agents);
    provider.script({ problem_solver: WRONG, general_solver: WRONG, problem_fixer: WRONG });
    const result = await client.run({ ...request, max_attempts: 1, num_problems: 1 }, { environment });
    expect(result).toMatchObject({ outcome: 'failed', usage: { calls } });
  });

  test.each([
    [STANDARD, 'challenge_designer, test_generator, problem_fixer', 'problem_solver'],
    [STANDARD, 'challenge_designer, problem_solver', 'test_generator'],
    [ENHANCED, 'challenge_designer, test_generator, problem_solver', 'challenge_designer_advanced'],
    [PROGRAM, 'program_designer, input_generator, problem_solver', 'program_reference'],
  ])('%s with only %s is refused unpaid', async (environment, agents, missing) => {
    list(environment, agents);
    const { error } = await client.run(REQUEST, { environment });
    expect(error).toMatchObject({
      kind: 'configuration',
      message: expect.stringContaining(`needs ${missing}`),
    });
    expect(provider.calls).toEqual([]);
  });

  test('a dry run counts the calls of those that are listed', async () => {
    list(ENHANCED, 'challenge_designer_advanced, test_generator, problem_solver, test_error_analyzer');
    const plan = `environment: ${ENHANCED}\nconcepts: [a]\ndifficulties: [easy]\nrepeats: 1\nmax_attempts: 1`;
    stack.user.write('plan.yaml', plan);
    expect(await stack.user.json(['study', 'plan.yaml', '--dry-run'])).toMatchObject({
      least_calls: 3,
      most_calls: 5,
    });
    list(ENHANCED, 'challenge_designer_advanced, problem_solver');
    const { stderr } = await stack.user.run(['study', 'plan.yaml', '--dry-run']);
    expect(stderr).toContain('needs test_generator');
  });
});
