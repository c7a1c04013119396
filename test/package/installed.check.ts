// Run by `npm run check:package`, on each real install.
import { cpSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fenced, PROBLEM, RIGHT, startChallengeProvider, TESTS } from '../support/challenge-provider';
import { packageUser } from './package-user';

// Checking every declaration file takes tsc minutes on a busy machine.
jest.setTimeout(600_000);

let provider;
let user: ReturnType<typeof packageUser>;

async function json(...args: string[]) {
  const run = await user.prismflow(...args, '--json');
  expect(run).toMatchObject({ status: 0 });
  return JSON.parse(run.stdout);
}

beforeAll(async () => {
  provider = await startChallengeProvider();
  user = packageUser({ OPENAI_BASE_URL: provider.url });
  renameSync(join(process.env.INSTALLED_IN, 'node_modules'), join(user.folder, 'node_modules'));
});
afterAll(() => Promise.all([user.close(), provider.close()]));

test('the linked command replays the shipped recording', async () => {
  const args = ['run', '--json', '--replay', join(user.installed, 'examples/demo.recording.json')];
  const run = await user.start(args, {}, [join(user.folder, 'node_modules/.bin/prismflow')]).done;
  expect(run).toMatchObject({ status: 0 });
  expect(JSON.parse(run.stdout).outcome).toBe('passed');
});

test('run calls a provider with the shipped roles', async () => {
  expect((await json('run', '--concept', 'loops', '--difficulty', 'easy')).outcome).toBe('passed');
  expect(provider.callsTo('problem_solver')).toHaveLength(1);
});

test("init's environment runs", async () => {
  await user.prismflow('init');
  const result = await json(
    'run',
    '--env',
    'environment_starter',
    '--concept',
    'loops',
    '--difficulty',
    'easy',
  );
  expect(result).toMatchObject({ environment: 'environment_starter', outcome: 'passed' });
});

test('study writes its report', async () => {
  user.write('plan.yaml', 'concepts: [loops]\ndifficulties: [easy]\nrepeats: 1\n');
  await json('study', 'plan.yaml', '--out', 'out');
  const written = (name: string) => readFileSync(join(user.folder, 'out', name), 'utf8');
  expect(JSON.parse(written('results.jsonl')).outcome).toBe('passed');
  expect(written('report.html')).toContain('preact');
});

test('prismflow/testing runs an environment, from an ES module', async () => {
  const replies = {
    challenge_designer: PROBLEM,
    test_generator: fenced(TESTS),
    problem_solver: fenced(RIGHT),
  };
  const options = { environment: 'environment_starter', request: { concept: 'loops' }, replies };
  user.write(
    'try.mjs',
    `import { PrismflowClient } from 'prismflow';
     import { testEnvironment } from 'prismflow/testing';
     const { result } = await testEnvironment(${JSON.stringify(options)});
     console.log(PrismflowClient.name, result.outcome);`,
  );
  expect(await user.node(['try.mjs'])).toMatchObject({ status: 0, stdout: 'PrismflowClient passed\n' });
});

test("a project config that imports 'prismflow' loads", async () => {
  cpSync(join(user.installed, 'examples/project'), join(user.folder, 'web'), { recursive: true });
  const run = await user.prismflow('project', '--env', 'web/config.js', '--prompt-filter', 'no-such-prompt');
  expect(run).toMatchObject({ status: 2, stderr: expect.stringContaining('word-counter') });
});

test('the example of agents passes in both repositories, with packages from the registries', async () => {
  const { stdout } = await user.prismflow('study', join(user.installed, 'examples/repository/plan.yaml'));
  expect(stdout).toContain('2 evaluations: 2 passed');
});

test('serve gives its reference pages and their scripts', async () => {
  const url = await user.serve();
  for (const page of ['/docs', '/redoc']) {
    const response = await fetch(url + page);
    const scripts = [...(await response.text()).matchAll(/<script[^>]* src="([^"]+)"/g)];
    expect(scripts.length).toBeGreaterThan(0);
    for (const [, source] of scripts) {
      const script = await fetch(new URL(source, response.url));
      expect([source, script.status, (await script.text()).length > 0]).toEqual([source, 200, true]);
    }
  }
});

test.each(['true', 'false'])('a strict client script compiles with skipLibCheck %s', async (skip) => {
  expect(await user.compile('--skipLibCheck', skip)).toMatchObject({ status: 0, stdout: '' });
});
