import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { loadRole } from '../../activities/roles/load-role';
import { challenges } from '../../bench/drill/challenges';
import { startDrillProvider } from '../../bench/drill/drill-provider';
import { findViolations, paidTwice } from '../../bench/drill/find-violations';
import { Leftovers } from '../../bench/drill/leftovers';
import { planFaults } from '../../bench/drill/plan-faults';
import { NO_USAGE } from '../../contracts/usage';
import { workspace } from '../support/cli';

const sound = () => ({
  faults: [{ kind: 'kill redis', hasFired: true }],
  requests: [{ runId: 'a', callId: 'c', worker: 'w', wasStored: false, isPaid: true }],
  results: [
    {
      id: 'a',
      outcome: 'passed',
      reason: null,
      data_trail: [{ success: true }],
      usage: { ...NO_USAGE, calls: 1 },
      calls: [{ usage: { ...NO_USAGE, calls: 1 } }],
    },
  ],
  sessions: { a: { histories: { solver: { history: [{ response: 'x' }] } }, callKeys: ['k'] } },
  lostRequests: 0,
  exitStatuses: [0, 0],
  processes: [],
  files: [],
});

test('a run like the baseline passes', () => {
  expect(findViolations(sound(), sound())).toEqual([]);
});

test.each([
  ['a has 0 results', (run) => run.results.pop()],
  ['a has 2 results', (run) => run.results.push(run.results[0])],
  ['b is no evaluation', (run) => run.results.push({ id: 'b' })],
  ['a is failed, not passed', (run) => (run.results[0].outcome = 'failed')],
  ['a has other attempts', (run) => run.results[0].data_trail.unshift({ success: false })],
  ['a has other usage', (run) => run.results[0].calls[0].usage.calls++],
  ['only 0 lost requests were counted', (run) => (run.faults[0].kind = 'stream ends')],
  ['lost, doubled or changed turn', (run) => run.sessions.a.histories.solver.history.pop()],
  ['lost, doubled or changed turn', (run) => run.sessions.a.histories.solver.history.push({ response: 'x' })],
  ['a has other stored calls', (run) => run.sessions.a.callKeys.push('k')],
  ['after its reply was stored', (run) => (run.requests[0].wasStored = true)],
  ['"kill redis" never fired', (run) => delete run.faults[0].hasFired],
  ['a command ended with null', (run) => (run.exitStatuses[0] = null)],
  ['$2 was billed on a budget of $1', (run) => (run.budgeted = { budget: 1, exitStatus: 1, billed: 2 })],
  ['with a budget ended with 0', (run) => (run.budgeted = { budget: 1, exitStatus: 0, billed: 1 })],
  ['process 7 is left', (run) => run.processes.push({ pid: 7, command: 'python' })],
  ['tmp/x is left', (run) => run.files.push('tmp/x')],
])('finds: %s', (violation, doctor) => {
  const run = sound();
  doctor(run);
  expect(findViolations(run, sound())).toEqual([expect.stringContaining(violation)]);
});

test('the provider notices a request whose reply is stored, and counts only answers as paid', async () => {
  const stored = [];
  const provider = await startDrillProvider(challenges, {
    storedReplies: async () => stored,
    disturb: async () => (provider.requests.length === 1 ? { status: 500 } : undefined),
  });
  const messages = [
    { role: 'system', content: (await loadRole('problem_solver', {})).system_prompt },
    { role: 'user', content: 'topic-3' },
  ];
  const ask = () =>
    fetch(provider.url, { method: 'POST', body: JSON.stringify({ model: 'first', messages }) });
  try {
    await ask();
    stored.push((await (await ask()).json()).choices[0].message.content);
    await ask();
  } finally {
    await provider.close();
  }
  expect(provider.requests.map(({ wasStored }) => wasStored)).toEqual([false, false, true]);
  expect(paidTwice(provider)).toBe(1);
});

test('leftovers are found by environment, by ancestry and by name', async () => {
  const user = workspace();
  const leftovers = new Leftovers(user.folder);
  const marked = spawn('sleep', ['100'], { env: { PATH: process.env.PATH, TMPDIR: user.folder } });
  const parent = spawn('sh', ['-c', 'env -i sleep 100 & echo $!; wait']);
  const orphan = Number((await once(parent.stdout, 'data'))[0]);
  try {
    leftovers.noteDescendants(parent.pid);
    parent.kill('SIGKILL');
    await once(parent, 'exit');
    expect(leftovers.processes().map(({ pid }) => pid)).toEqual([marked.pid, orphan]);
    for (const path of ['tmp/x', 'out/.writing-1', 'out/results.jsonl']) user.write(path, '');
    expect(leftovers.files().sort()).toEqual([`${user.folder}/out/.writing-1`, `${user.folder}/tmp/x`]);
  } finally {
    marked.kill();
    process.kill(orphan);
    await user.close();
  }
});

test('a seed fixes a schedule that has every kind of fault', () => {
  expect(planFaults(1, 750)).toEqual(planFaults(1, 750));
  expect(planFaults(1, 750)).not.toEqual(planFaults(2, 750));
  expect(new Set(planFaults(1, 60).map(({ kind }) => kind)).size).toBe(11);
});
