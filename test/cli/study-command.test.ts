import { existsSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { PROBLEM, RIGHT, startChallengeProvider, WRONG } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';

const PLAN =
  'concepts: [a, b]\ndifficulties: [easy]\nrepeats: 2\nmodels: [openai/good, openai/bad]\nmax_attempts: 1\nconcurrency: 2\n';
const STUDY = ['study', 'plan.yaml', '--out', 'out'];
const byModel = (call) => (call.model === 'bad' ? WRONG : RIGHT);
let provider, user;

beforeAll(async () => (provider = await startChallengeProvider()));
afterAll(() => provider.close());
beforeEach(() => {
  provider.script({ problem_solver: byModel, problem_fixer: byModel });
  user = workspace({ OPENAI_BASE_URL: provider.url });
  user.write('plan.yaml', PLAN);
});
afterEach(() => user.close());

function outcomes(folder = 'out') {
  const lines = readFileSync(join(user.folder, folder, 'results.jsonl'), 'utf8')
    .trim()
    .split('\n');
  return lines.map((line) => JSON.parse(line).outcome).join(' ');
}
const ALL = 'passed failed passed failed passed failed passed failed';

test('a dry run counts, a bad plan is refused, and neither calls', async () => {
  expect(await user.json([...STUDY, '--dry-run'])).toMatchObject({
    evaluations: 8,
    least_calls: 28,
    most_calls: 56,
  });
  user.write('plan.yaml', 'concepts: [a]\ndifficulties: [easy]\nenvironment: nope');
  expect(await user.run(STUDY)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('plan.yaml:3: environment'),
  });
  expect(provider.calls).toEqual([]);
});

test('after Redis loses the end of its file, the study says so, and all models end with the same problems', async () => {
  const log = join(user.env.PRISMFLOW_HOME, 'redis/appendonlydir/appendonly.aof.1.incr.aof');
  let keptBytes;
  const challenge_designer = (call) => ((keptBytes ??= statSync(log).size), `${PROBLEM} ${call.index}`);
  provider.script({ challenge_designer, problem_solver: [RIGHT, RIGHT, { hang: true }, RIGHT] });
  user.write(
    'plan.yaml',
    'concepts: [a, b]\ndifficulties: [easy]\nmodels: [openai/a, openai/b]\nconcurrency: 1\n',
  );
  const first = user.start(STUDY);
  await until(() => provider.callsTo('problem_solver').length === 3);
  first.kill('SIGKILL');
  await until(() => !existsSync(join(user.env.PRISMFLOW_HOME, 'stack.json')));
  truncateSync(log, keptBytes);

  const { status, stderr } = await user.run(STUDY);
  expect(stderr).toMatch(/Redis has lost data[^]*Redis has lost 2 results, so they are run again/);
  expect([status, outcomes()]).toEqual([0, 'passed passed passed passed']);
  const lines = readFileSync(join(user.folder, 'out/results.jsonl'), 'utf8').trim().split('\n');
  const [p1a, p1b, p2a, p2b] = lines.map((line) => JSON.parse(line).data_trail[0].problem_statement);
  expect([p1b, p2b]).toEqual([p1a, p2a]);
});

test('after SIGKILL of everything the same command carries on, and its problems feed another study', async () => {
  provider.script({ problem_solver: byModel, problem_fixer: [WRONG, { hang: true }, WRONG] });
  const first = user.start(STUDY);
  await until(() => provider.callsTo('problem_fixer').length >= 2);
  const { supervisor, temporal, redis } = user.stack();
  for (const { pid } of [first, supervisor, temporal, redis]) process.kill(pid, 'SIGKILL');
  await first.done;

  const second = await user.run([...STUDY, '--fail-under', '50%']);
  expect(second.status).toBe(3);
  expect(second.stderr).toMatch(
    /Carrying on[^]*8\/8 done, 4 passed, 4 failed, 0 unscored, 480 tokens, cost unknown/,
  );
  expect(outcomes()).toBe(ALL);
  expect(await user.json(['list'])).toMatchObject([{ environment: 'study', state: 'finished' }]);

  provider.script();
  user.write('again.yaml', 'problems: out/problems.jsonl\n');
  expect((await user.run(['study', 'again.yaml', '--out', 'again'])).status).toBe(0);
  expect(outcomes('again')).toMatch(/^passed/);
  expect(provider.callsTo('problem_solver')).toHaveLength(provider.calls.length);
});

test('a bad key ends the command and keeps the study, which the same command finishes with a good one', async () => {
  const bad = { status: 401, body: { error: { message: 'Incorrect API key' } } };
  const solver = (call) => (call.headers.authorization === 'Bearer good' ? byModel(call) : bad);
  provider.script({ problem_solver: solver, problem_fixer: solver });
  expect(await user.run(STUDY, { OPENAI_API_KEY: 'stale' })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('paused'),
  });

  expect((await user.run(STUDY, { OPENAI_API_KEY: 'good' })).status).toBe(0);
  expect(outcomes()).toBe(ALL);
  expect(provider.callsTo('challenge_designer')).toHaveLength(4);
});

test('a study in which everything ends in error exits with 1', async () => {
  provider.script({ challenge_designer: { status: 404, body: { error: { message: 'No such model' } } } });
  expect(await user.run(STUDY)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('8 of 8 ended in error'),
  });
});
