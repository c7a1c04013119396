import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gate, RIGHT, startChallengeProvider } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';
import { smallDisk } from './small-disk';

const STUDY = ['study', 'plan.yaml', '--id', 'disk'];
let provider, user;

beforeEach(async () => {
  provider = await startChallengeProvider();
  user = workspace({ OPENAI_BASE_URL: provider.url });
  user.write('plan.yaml', 'concepts: [a]\ndifficulties: [easy]\nrepeats: 2\n');
});
afterEach(() => Promise.all([user.close(), provider.close()]));

function expectTwoPassesEachPaidOnce() {
  const lines = readFileSync(join(user.folder, 'out/results.jsonl'), 'utf8').trimEnd().split('\n');
  const results = lines.map((line) => JSON.parse(line));
  expect(results.map(({ outcome, data_trail }) => [outcome, data_trail.length])).toEqual([
    ['passed', 1],
    ['passed', 1],
  ]);
  expect(provider.calls).toHaveLength(12);
}

test('when the data folder fills up, a study says so, waits, and finishes once there is room', async () => {
  // Larger than what may be left of the last page of Redis's file.
  const reply = gate(`${RIGHT}\n# ${'x'.repeat(20_000)}`);
  provider.script({ problem_solver: reply.reply });
  const disk = await smallDisk(user);
  const study = disk.start([...STUDY, '--out', 'out'], { PRISMFLOW_HOME: disk.path });
  await until(() => provider.calls.length === 12);
  disk.fill();
  reply.open();
  for (const words of [`${disk.path} is full`, 'Holding a paid reply'])
    await until(() => study.output.stderr.includes(words));
  disk.makeRoom();

  expect(await study.done).toMatchObject({ status: 0 });
  expectTwoPassesEachPaidOnce();
});

test('a data folder that is full from the start is an error before any call', async () => {
  const disk = await smallDisk(user, { isFull: true });
  const { status, stderr } = await disk.start(STUDY, { PRISMFLOW_HOME: disk.path }).done;
  expect(stderr).toMatch(/PRISMFLOW_HOME.*no space left on device/);
  expect(status).not.toBe(0);
  expect(provider.calls).toHaveLength(0);
});

test('a full temp folder changes no verdict, and a full --out is an error that loses nothing', async () => {
  const disk = await smallDisk(user, { isFull: true });
  const { status, stderr } = await disk.start([...STUDY, '--out', 'disk/out'], { TMPDIR: disk.path }).done;
  expect(stderr).toContain('Cannot write the report to disk/out: no space left on device.');
  expect(status).toBe(1);

  expect(await user.run(['report', 'disk', '--out', 'out'])).toMatchObject({ status: 0 });
  expectTwoPassesEachPaidOnce();
});
