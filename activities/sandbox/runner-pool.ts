import { ConfigurationError, messageOf } from '../../contracts/errors';
import { DEFAULT_SANDBOX_LIMITS, type SandboxLimits } from '../../contracts/verdict';
import { chooseConfinement, type Choice, type Greeting, type RunnerOptions } from './choose-confinement';
import type { RunnerProcess } from './runner-process';
import { SandboxError } from './sandbox-error';
import { startRunner, type Extras, type Programs, type RunnerMode } from './start-runner';

export type JobKind = 'suite' | 'attempt' | 'separate' | 'reference' | 'edit' | 'command' | 'program';
type Job = { kind: JobKind; limits: SandboxLimits } & Record<string, unknown>;
type Reply<T> = { result: T } | { fault: string } | { refused: string };

export type Ask = <Result>(
  parts: (object | string)[],
  limits?: SandboxLimits,
) => Promise<Result & { journal: string }>;

/** The last part is what a solution must not see. */
export function partsOf({ kind, limits, tests, test_data, packed, statement, ...given }: Job): object[] {
  return [{ kind, limits }, given, { tests, test_data, packed, statement }];
}

const START_TIMEOUT_MS = 120_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Gives each job a runner to itself, and keeps runners for later jobs: starting Python costs more than most suites. */
export class RunnerPool {
  private choice?: Promise<Choice>;
  private readonly all = new Set<RunnerProcess>();
  private readonly idle = new Set<RunnerProcess>();
  private readonly others = new Map<string, RunnerPool>();
  /** The jobs under way, here and in related pools. */
  private readonly jobs: { count: number };
  private isClosed = false;

  constructor(
    private readonly options: RunnerOptions,
    private readonly extras: Extras = { packages: [], paths: [] },
    private readonly parent?: RunnerPool,
  ) {
    this.jobs = parent?.jobs ?? { count: 0 };
  }

  /** Runners that can read more. They are confined as these are, and end with them. */
  with({ packages = [], paths = [] }: Partial<Extras>): RunnerPool {
    if (packages.length + paths.length === 0) return this;
    const extras = {
      packages: [...packages, ...this.extras.packages],
      paths: [...paths, ...this.extras.paths],
    };
    const key = JSON.stringify(extras);
    const pool = this.others.get(key) ?? new RunnerPool(this.options, extras, this);
    this.others.set(key, pool);
    return pool;
  }

  /** Made once, so that a passing fault of bubblewrap cannot change the confinement in the middle of a study. */
  choose(): Promise<Choice> {
    if (this.parent) return this.parent.choose();
    return (this.choice ??= chooseConfinement(this.options, async (programs, mode) => {
      const { runner, greeting } = await this.start(programs, mode, DEFAULT_SANDBOX_LIMITS.disk_mib);
      await this.putAway(runner, mode);
      return greeting;
    }).catch((error: unknown) => {
      this.choice = undefined;
      throw error;
    }));
  }

  get isIdle(): boolean {
    return this.jobs.count === 0;
  }

  run<T>(job: Job, signal?: AbortSignal): Promise<T & { journal: string }> {
    return this.converse(job.limits, (ask) => ask<T>(partsOf(job)), signal);
  }

  /** For a job of several messages. `talk` must bring it to its end. */
  converse<T>(limits: SandboxLimits, talk: (ask: Ask) => Promise<T>, signal?: AbortSignal): Promise<T> {
    this.jobs.count++;
    return this.withRunner(limits, talk, signal).finally(() => this.jobs.count--);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([
      ...[...this.all].map((runner) => runner.stop()),
      ...[...this.others.values()].map((pool) => pool.close()),
    ]);
  }

  private async withRunner<T>(
    limits: SandboxLimits,
    talk: (ask: Ask) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    signal?.throwIfAborted();
    const choice = await this.choose();
    const runner = await this.take(choice, limits, signal);
    const ask: Ask = async <Result>(parts: (object | string)[], { wall_seconds, cpu_seconds } = limits) => {
      runner.send(parts);
      // The runner enforces the limits. This one is for a machine too starved to let it.
      const [reply, journal] = await this.read<Reply<Result>>(
        runner,
        60_000 + 10_000 * (wall_seconds + 6 * cpu_seconds),
        signal,
      ).catch((error: unknown) => {
        signal?.throwIfAborted();
        throw new SandboxError(`The sandbox was stopped from outside: ${messageOf(error)}`);
      });
      if ('refused' in reply) throw new ConfigurationError(reply.refused);
      if ('fault' in reply) throw new SandboxError(`The sandbox failed: ${reply.fault}`);
      return { ...reply.result, journal };
    };
    try {
      const result = await talk(ask);
      await this.putAway(runner, choice.mode);
      return result;
    } catch (error) {
      await runner.stop();
      throw error;
    }
  }

  private async putAway(runner: RunnerProcess, mode: RunnerMode): Promise<void> {
    if (mode === 'single' || !runner.alive) return runner.stop();
    runner.setIdle(true);
    this.idle.add(runner);
  }

  private async take(
    { programs, mode }: Choice,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<RunnerProcess> {
    for (const runner of this.idle) {
      this.idle.delete(runner);
      if (!runner.alive) continue;
      runner.setIdle(false);
      return runner;
    }
    try {
      const { runner } = await this.start(programs, mode, limits.disk_mib, signal);
      if (runner.alive) return runner;
      throw new SandboxError('the machine has no namespace left to give.');
    } catch (error) {
      signal?.throwIfAborted();
      throw new SandboxError(`The sandbox cannot start: ${messageOf(error)}`);
    }
  }

  private async start(
    programs: Programs,
    mode: RunnerMode,
    diskMib: number,
    signal?: AbortSignal,
  ): Promise<{ runner: RunnerProcess; greeting: Greeting }> {
    if (this.isClosed) throw new SandboxError('it is closed.');
    const runner = startRunner(programs, this.extras, mode, diskMib);
    this.all.add(runner);
    void runner.closed.then(() => this.all.delete(runner));
    const [greeting] = await this.read<Greeting>(runner, START_TIMEOUT_MS, signal);
    if (greeting === 'cannot_nest') await runner.stop();
    return { runner, greeting };
  }

  private async read<T>(
    runner: RunnerProcess,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<[T, string]> {
    const stop = () => void runner.stop();
    const timer = setTimeout(stop, Math.min(timeoutMs, LONGEST_TIMER_MS));
    signal?.addEventListener('abort', stop);
    if (signal?.aborted) stop();
    try {
      return await runner.read<T>();
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', stop);
    }
  }
}
