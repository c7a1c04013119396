import { ConfigurationError, messageOf } from '../../contracts/errors';
import { DEFAULT_SANDBOX_LIMITS, type SandboxLimits } from '../../contracts/verdict';
import { chooseConfinement, type Choice, type Greeting, type RunnerOptions } from './choose-confinement';
import type { RunnerProcess } from './runner-process';
import { SandboxError } from './sandbox-error';
import { startRunner, type Programs, type RunnerMode } from './start-runner';

export type JobKind = 'suite' | 'attempt' | 'separate' | 'reference' | 'edit' | 'command';
type Job = { kind: JobKind; limits: SandboxLimits } & Record<string, unknown>;
type Reply<T> = { result: T } | { fault: string } | { refused: string };

const START_TIMEOUT_MS = 120_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Gives each job a runner to itself, and keeps runners for later jobs: starting Python costs more than most suites. */
export class RunnerPool {
  private choice?: Promise<Choice>;
  private readonly all = new Set<RunnerProcess>();
  private readonly idle = new Set<RunnerProcess>();
  private isClosed = false;

  constructor(private readonly options: RunnerOptions) {}

  /** Made once, so that a passing fault of bubblewrap cannot change the confinement in the middle of a study. */
  choose(): Promise<Choice> {
    return (this.choice ??= chooseConfinement(this.options, async (programs, mode) => {
      const { runner, greeting } = await this.start(programs, mode, DEFAULT_SANDBOX_LIMITS.disk_mib);
      await this.putAway(runner, mode);
      return greeting;
    }).catch((error: unknown) => {
      this.choice = undefined;
      throw error;
    }));
  }

  async run<T>(
    { kind, limits, tests, packed, statement, ...given }: Job,
    signal?: AbortSignal,
  ): Promise<T & { journal: string }> {
    signal?.throwIfAborted();
    const choice = await this.choose();
    const runner = await this.take(choice, limits, signal);
    let reply: Reply<T>, journal: string;
    try {
      runner.send({ kind, limits }, given, { tests, packed, statement });
      // The runner enforces the limits. This one is for a machine too starved to let it.
      [reply, journal] = await this.read<Reply<T>>(
        runner,
        60_000 + 10_000 * (limits.wall_seconds + 6 * limits.cpu_seconds),
        signal,
      );
    } catch (error) {
      signal?.throwIfAborted();
      throw new SandboxError(`The sandbox was stopped from outside: ${messageOf(error)}`);
    }
    await this.putAway(runner, choice.mode);
    if ('refused' in reply) throw new ConfigurationError(reply.refused);
    if ('fault' in reply) throw new SandboxError(`The sandbox failed: ${reply.fault}`);
    return { ...reply.result, journal };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.all].map((runner) => runner.stop()));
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
    const runner = startRunner(programs, mode, diskMib);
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
