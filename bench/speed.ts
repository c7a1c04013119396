// Measures prismflow beside Inspect AI. Arguments choose among the cases: alone, load, cold, waiting.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { until, workspace } from '../test/support/cli';
import { startBenchProvider } from './support/bench-provider';
import { cpuSeconds, peakMib } from './support/process-figures';
import { installInspect, runInspect } from './support/run-inspect';
import { withBenchStack, type BenchStack } from './support/with-bench-stack';

const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' } as const;
const WAITING_RUNS = 1000;
const LOADS = [
  { name: 'One run alone, 1 s a call', delayMs: 1000, concurrency: 1, runs: 10 },
  { name: '50 at a time, 2 s a call', delayMs: 2000, concurrency: 50, runs: 400 },
  { name: '50 at a time, no delay', delayMs: 0, concurrency: 50, runs: 400 },
];

async function timed(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}

function runChallenges({ client }: BenchStack, { runs, concurrency }: { runs: number; concurrency: number }) {
  let started = 0;
  const lane = async () => {
    while (started++ < runs) assert.equal((await client.run(REQUEST)).outcome, 'passed');
  };
  return timed(() => Promise.all(Array.from({ length: concurrency }, lane)));
}

async function load(loads = LOADS.slice(1)) {
  await installInspect();
  await withBenchStack(async (stack) => {
    await runChallenges(stack, { runs: 300, concurrency: 50 });
    const { temporal, redis } = stack.user.stack();
    const pids = { worker: stack.workerPid, Temporal: temporal.pid, Redis: redis.pid };
    // Temporal goes on tidying up after the burst.
    await sleep(30_000);
    for (const { name, delayMs, ...size } of loads) {
      stack.provider.state.delayMs = delayMs;
      const limit = size.concurrency / ((2 * delayMs) / 1000);
      const show = (seconds: number) => {
        const rate = size.runs / seconds;
        const pace =
          size.concurrency === 1 ? `${(1 / rate).toFixed(2)} s a run` : `${rate.toFixed(1)} runs/s`;
        return delayMs ? `${pace}, ${Math.round((100 * rate) / limit)}% of the limit` : pace;
      };
      const before = Object.values(pids).map(cpuSeconds);
      const ours = await runChallenges(stack, size);
      const cpu = Object.entries(pids).map(
        ([part, pid], index) =>
          `${part} ${Math.round(((cpuSeconds(pid) - before[index]) * 1000) / size.runs)}`,
      );
      console.log(`${name}\n  prismflow   ${show(ours)} (CPU ms a run: ${cpu.join(', ')})`);
      console.log(`  Inspect AI  ${show(await runInspect(stack.provider.url, size))}`);
    }
  });
}

async function cold() {
  const provider = await startBenchProvider();
  const user = workspace({ OPENAI_BASE_URL: provider.url });
  const times = [];
  for (let round = 0; round < 6; round++) {
    const run = async () =>
      assert.ok((await user.json(['run', '--concept', 'a', '--difficulty', 'easy'])).success);
    times.push(await timed(run));
  }
  const [first, ...later] = times;
  const median = later.sort((a, b) => a - b)[2];
  console.log(
    `prismflow run on a stopped stack, no delay\n  ${median.toFixed(2)} s (median of 5); ${first.toFixed(2)} s with no data folder yet`,
  );
  await user.close();
  await provider.close();
}

function waiting() {
  return withBenchStack(async ({ provider, client, user, workerPid }) => {
    provider.state.delayMs = 3_600_000;
    const ids = [];
    while (ids.length < WAITING_RUNS) ids.push((await client.start(REQUEST)).id);
    await until(() => provider.state.waiting === WAITING_RUNS);
    // Until every call has had its first heartbeat, which comes early.
    await sleep(25_000);
    const pids = { worker: workerPid, Temporal: user.stack().temporal.pid, Redis: user.stack().redis.pid };
    const before = Object.values(pids).map(cpuSeconds);
    const seconds = await timed(() => sleep(84_000));
    const cores = Object.values(pids).map((pid, index) => (cpuSeconds(pid) - before[index]) / seconds);
    // A heartbeat that came too late would have sent a call again.
    assert.equal(provider.state.calls, WAITING_RUNS);
    const parts = Object.keys(pids).map((part, index) => `${part} ${cores[index].toFixed(3)}`);
    console.log(`${WAITING_RUNS} runs waiting on the provider`);
    console.log(
      `  ${cores.reduce((a, b) => a + b).toFixed(2)} of a core (${parts.join(', ')}); the worker's peak is ${peakMib(workerPid)} MiB`,
    );
    const cancelSeconds = await timed(() => client.cancel(ids[0]).then(() => client.wait(ids[0])));
    console.log(`  a cancel takes ${cancelSeconds.toFixed(1)} s`);

    const second = user.start(['worker']);
    await until(() => second.output.stderr.includes('Worker ready'));
    process.kill(workerPid, 'SIGKILL');
    const takeOver = await timed(() => until(() => provider.state.calls === 2 * WAITING_RUNS - 1));
    console.log(
      `  after SIGKILL of their worker, another has sent all of them again in ${takeOver.toFixed(1)} s`,
    );
  });
}

async function main() {
  const cases = { alone: () => load(LOADS.slice(0, 1)), load, cold, waiting };
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases)) {
    assert.ok(
      Object.hasOwn(cases, name),
      `No such case: ${name}. There are: ${Object.keys(cases).join(', ')}.`,
    );
    await cases[name]();
  }
}

void main();
