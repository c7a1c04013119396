import { fork } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import type { RunRequest } from '../../contracts/request';
import type { RunResult } from '../../contracts/result';
import type { RoleHistory } from '../../contracts/role-call';
import { PACKAGE_ROOT } from '../../formats/folders';
import {
  startScriptedProvider,
  type Script,
  type ScriptedCall,
  type ScriptedReplies,
} from './start-scripted-provider';

const MAIN = join(PACKAGE_ROOT, 'dist', 'cli', 'test-stack-main.js');

export interface TestStackOptions {
  /** The folder that holds `environments/` and `configs/`. Default: the working folder. */
  folder?: string;
  /** Variables for the worker, laid over this process's. */
  env?: Record<string, string>;
}

export interface TestRunOptions {
  environment: string;
  request?: RunRequest;
  replies?: ScriptedReplies;
  /** Cancels the run. */
  signal?: AbortSignal;
}

export interface TestRun {
  result: RunResult<Record<string, unknown>>;
  /** What the provider was sent, in order of arrival. */
  calls: ScriptedCall[];
  histories: Record<string, RoleHistory>;
}

export interface TestStack {
  /** Runs may overlap; each has its own replies. */
  run(options: TestRunOptions): Promise<TestRun>;
  close(): Promise<void>;
}

/** One run on a stack of its own. */
export async function testEnvironment(options: TestStackOptions & TestRunOptions): Promise<TestRun> {
  const stack = await startTestStack(options);
  try {
    return await stack.run(options);
  } finally {
    await stack.close();
  }
}

/**
 * Real Temporal, Redis and sandbox in a temporary data folder, with every role pointed at scripted replies.
 * The worker and client live in a child process, where a test runner's module loader cannot break them.
 */
export async function startTestStack({ folder = '.', env }: TestStackOptions = {}): Promise<TestStack> {
  if (!existsSync(folder)) throw new ConfigurationError(`folder: ${folder} does not exist.`);
  const scripts = new Map<string, Script>();
  const provider = await startScriptedProvider(scripts);
  const home = await mkdtemp(join(tmpdir(), 'prismflow-testing-'));
  const child = fork(MAIN, {
    cwd: folder,
    execArgv: [],
    env: { ...process.env, ...env, PRISMFLOW_HOME: home, PRISMFLOW_SCRIPTED_URL: provider.url },
  });
  const ended = new Promise<void>((resolve) =>
    child.on('exit', () => resolve()).on('error', () => resolve()),
  );
  const waiting = new Map<string, (report: Report) => void>();
  child.on('message', (report: Report) => waiting.get(report.id)?.(report));
  const send = (order: Order): void => void child.send(order, () => {});

  async function answerTo<T>(id: string): Promise<T> {
    const report = await Promise.race([new Promise<Report>((resolve) => waiting.set(id, resolve)), ended]);
    waiting.delete(id);
    if (!report) throw new Error('The test stack has stopped.');
    if ('fault' in report) throw new Error(report.fault);
    return report.value as T;
  }

  async function close(): Promise<void> {
    if (child.connected) child.disconnect();
    provider.close();
    await ended;
    await rm(home, { recursive: true, force: true, maxRetries: 5 });
  }

  async function run({ environment, request = {}, replies = {}, signal }: TestRunOptions): Promise<TestRun> {
    signal?.throwIfAborted();
    const id = `test-${scripts.size + 1}`;
    const calls: ScriptedCall[] = [];
    scripts.set(id, { replies, calls });
    send({ id, run: { environment, request } });
    signal?.addEventListener('abort', () => send({ id, cancel: true }), { once: true });
    return { ...(await answerTo<Omit<TestRun, 'calls'>>(id)), calls };
  }

  await answerTo('ready').catch(async (error: unknown) => {
    await close();
    throw error;
  });
  return { run, close };
}

/** To the child process that holds a test stack. It answers `run`, under the same id. */
export type Order = { id: string } & (
  { run: { environment: string; request: RunRequest } } | { cancel: true }
);

/** From it. The first has the id `ready`. */
export type Report = { id: string } & ({ value: unknown } | { fault: string });
