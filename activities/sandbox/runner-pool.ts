import { ConfigurationError, messageOf } from '../../contracts/errors';
import type { SandboxLimits } from '../../contracts/verdict';
import { explainFailure } from './bubblewrap/explain-failure';
import type { RunnerProcess } from './runner-process';
import { SandboxError } from './sandbox-error';
import {
  findPrograms,
  startRunner,
  type Programs,
  type RunnerMode,
  type RunnerOptions,
} from './start-runner';

type Job = { kind: 'suite' | 'attempt' | 'reference' | 'edit' | 'command'; limits: SandboxLimits } & Record<
  string,
  unknown
>;
type Reply<T> = { result: T } | { fault: string } | { refused: string };

const START_TIMEOUT_MS = 120_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Gives each job a runner to itself, and keeps runners for later jobs: starting Python costs more than most suites. */
export class RunnerPool {
  private programs?: Promise<Programs>;
  private mode: RunnerMode;
  private readonly all = new Set<RunnerProcess>();
  private readonly idle = new Set<RunnerProcess>();
  private isClosed = false;

  constructor(private readonly options: RunnerOptions) {
    this.mode = options.unsafe ? 'unsafe' : options.warm === false ? 'single' : 'warm';
  }

  async describe(): Promise<string> {
    const { python, bwrap } = await this.findPrograms();
    return `Python ${python.version} ${bwrap ? `in bubblewrap (${bwrap})` : 'with NO sandbox'}`;
  }

  async run<T>(job: Job, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    const runner = await this.take(job.limits, signal);
    let reply: Reply<T>;
    try {
      runner.send(job);
      // The runner enforces the limits. This one is for a machine too starved to let it.
      reply = await this.read(
        runner,
        60_000 + 10_000 * (job.limits.wall_seconds + job.limits.cpu_seconds),
        signal,
      );
    } catch (error) {
      signal?.throwIfAborted();
      throw new SandboxError(`The sandbox was stopped from outside: ${messageOf(error)}`);
    }
    if (this.mode === 'single' || !runner.alive) {
      await runner.stop();
    } else {
      runner.setIdle(true);
      this.idle.add(runner);
    }
    if ('refused' in reply) throw new ConfigurationError(reply.refused);
    if ('fault' in reply) throw new SandboxError(`The sandbox failed: ${reply.fault}`);
    return reply.result;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([...this.all].map((runner) => runner.stop()));
  }

  findPrograms(): Promise<Programs> {
    return (this.programs ??= findPrograms(this.options).catch((error: unknown) => {
      this.programs = undefined;
      throw error;
    }));
  }

  private async take(limits: SandboxLimits, signal?: AbortSignal): Promise<RunnerProcess> {
    for (const runner of this.idle) {
      this.idle.delete(runner);
      if (!runner.alive) continue;
      runner.setIdle(false);
      return runner;
    }
    const programs = await this.findPrograms();
    if (this.isClosed) throw new SandboxError('The sandbox is closed.');
    const runner = startRunner(programs, this.mode, limits.disk_mib);
    this.all.add(runner);
    void runner.closed.then(() => this.all.delete(runner));
    const greeting = await this.read<'ready' | 'cannot_nest'>(runner, START_TIMEOUT_MS, signal).catch(
      (error) => {
        signal?.throwIfAborted();
        const cause = messageOf(error);
        throw new SandboxError(programs.bwrap ? explainFailure(cause) : `Python cannot start: ${cause}`);
      },
    );
    if (greeting === 'ready') return runner;
    await runner.stop();
    this.mode = 'single';
    return this.take(limits, signal);
  }

  private async read<T>(runner: RunnerProcess, timeoutMs: number, signal?: AbortSignal): Promise<T> {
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
