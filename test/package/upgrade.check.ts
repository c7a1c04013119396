// Run by `npm run check:package`, with a built release in RELEASE_IN.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../workers/local-stack/free-port';
import { gate, PROBLEM, RIGHT, startChallengeProvider, WRONG } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';

jest.setTimeout(300_000);

const RELEASE = [process.execPath, join(process.env.RELEASE_IN, 'bin/prismflow.js')];
const STUDY = ['study', 'plan.yaml', '--out', 'out'];
const PLAN =
  'concepts: [a, b, c]\ndifficulties: [easy]\nmodels: [openai/good, openai/bad]\nmax_attempts: 1\nconcurrency: 1\n';
const byModel = (call) => (call.model === 'bad' ? WRONG : RIGHT);
let provider, user, held;

beforeAll(
  async () => (provider = await startChallengeProvider(join(process.env.RELEASE_IN, 'configs/agents'))),
);
afterAll(() => provider.close());
beforeEach(() => {
  held = gate(RIGHT);
  provider.script({
    challenge_designer: (call) => `${PROBLEM} ${call.index}`,
    problem_solver: [byModel, byModel, held.reply, byModel],
    problem_fixer: byModel,
  });
  user = workspace({ OPENAI_BASE_URL: provider.url, OPENAI_API_KEY: 'sk-test' });
  user.write('plan.yaml', PLAN);
});
afterEach(() => user.close());

/** The release has finished one problem, and waits for a reply on the second. */
async function startUnderRelease() {
  const command = user.start(STUDY, {}, RELEASE);
  await until(() => provider.callsTo('problem_solver').length === 3);
  return command;
}

async function startUp(program?: string[]) {
  const ports = ['--temporal-port', `${await freePort()}`, '--ui-port', `${await freePort()}`];
  const up = user.start(['up', '--port', '0', ...ports], {}, program);
  await until(() => up.output.stdout.includes('is up'));
}

/** `resent` is the number of calls that were on the wire when their worker was killed. */
async function expectFinished(command, { resent }) {
  expect(await command.done).toMatchObject({ status: 0, stderr: expect.stringContaining('Carrying on') });
  const lines = readFileSync(join(user.folder, 'out/results.jsonl'), 'utf8').trim().split('\n');
  const outcomes = lines.map((line) => JSON.parse(line).outcome);
  expect(outcomes.join(' ')).toBe('passed failed passed failed passed failed');
  const roles = ['challenge_designer', 'test_generator', 'problem_solver', 'problem_fixer'];
  expect(roles.map((role) => provider.callsTo(role).length)).toEqual([3, 3, 6 + resent, 3]);
}

test.each([
  ['its command', []],
  ['its command and supervisor', ['supervisor']],
  ['all its processes', ['supervisor', 'temporal', 'redis']],
])('at once after SIGKILL of %s, the same command finishes the study', async (_, names) => {
  const old = await startUnderRelease();
  const stack = user.stack();
  for (const { pid } of [...names.map((name) => stack[name]), old]) process.kill(pid, 'SIGKILL');
  await expectFinished(user.start(STUDY), { resent: 1 });
});

test('while its command still runs, both commands finish the study', async () => {
  const old = await startUnderRelease();
  const command = user.start(STUDY);
  await until(() => /Carrying on|prismflow:/.test(command.output.stderr));
  held.open();
  await expectFinished(command, { resent: 0 });
  expect(await old.done).toMatchObject({ status: 0 });
});

test('while its `up` runs, the study finishes, and the user is told to restart that', async () => {
  await startUp(RELEASE);
  (await startUnderRelease()).kill('SIGKILL');
  const command = user.start(STUDY);
  await until(() => /Carrying on|prismflow:/.test(command.output.stderr));
  held.open();
  await expectFinished(command, { resent: 0 });
  expect(command.output.stderr).toContain('runs an earlier release');

  expect(await user.run([...STUDY, '--id', 'another'])).toMatchObject({ status: 0 });
  for (const args of [['list'], ['status', 'another'], ['doctor'], ['delete', 'another', '--yes']])
    expect([args, await user.run(args)]).toMatchObject([args, { status: 0 }]);
});

test("the release's commands still work beside a newer `up`", async () => {
  await startUp();
  held.open();
  expect(await user.start(STUDY, {}, RELEASE).done).toMatchObject({ status: 0 });
  expect(await user.start(['doctor'], {}, RELEASE).done).toMatchObject({ status: 0 });
});
