import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { createInterface } from 'node:readline';
import { WORK_FOLDER } from '../bubblewrap/bubblewrap-arguments';
import { explainFailure, ONLY_BUBBLEWRAP } from '../bubblewrap/explain-failure';
import { SandboxError } from '../sandbox-error';
import type { Ending, FromSession, Job, Status, ToSession, Traffic } from './messages';

const CHUNK_BYTES = 2 ** 20;
const PATIENCE_TO_CLOSE_MS = 20_000;

/** A sandbox that lasts for several commands, which run one at a time and share its files. */
export class Session {
  /** What comes before every path: nothing in a sandbox, and a temporary folder without one. */
  root = '';
  status: Status = { seconds: 0, output: '', listeners: [] };
  /** How the latest command ended, or null while it runs. */
  ending: Ending | null = null;
  onTraffic?: (traffic: Traffic) => void;
  private isReady = false;
  private fault: Error | null = null;
  private readonly waiting = new Set<() => void>();
  private readonly gone: Promise<void>;

  constructor(
    private readonly child: ChildProcessWithoutNullStreams,
    readonly isConfined: boolean,
    signal: AbortSignal,
  ) {
    let complaint = '';
    child.stderr.on('data', (text) => (complaint = `${complaint}${text}`.slice(-2000)));
    child.on('error', (error) => (complaint = error.message));
    // A write to a process that has ended; its end is reported below.
    child.stdin.on('error', () => undefined);
    createInterface({ input: child.stdout }).on('line', (line) => this.receive(line));
    const cancel = (): void => this.fail('The sandbox was stopped.');
    signal.addEventListener('abort', cancel);
    if (signal.aborted) cancel();
    this.gone = new Promise((resolve) => {
      child.on('close', (code, killer) => {
        signal.removeEventListener('abort', cancel);
        const cause = complaint.trim() || `it ended with ${killer ?? `status ${code}`}.`;
        this.fail(
          this.isReady || !isConfined
            ? `The sandbox was stopped: ${cause}`
            : explainFailure(cause, ONLY_BUBBLEWRAP),
        );
        resolve();
      });
    });
  }

  async ready(): Promise<void> {
    await this.until(() => this.isReady);
  }

  /** Asks after each message, of which a running command sends several a second. */
  async until<T>(found: () => T | null | undefined | false): Promise<T> {
    for (;;) {
      this.throwIfStopped();
      const value = found();
      if (value) return value;
      await new Promise<void>((wake) => this.waiting.add(wake));
    }
  }

  throwIfStopped(): void {
    if (this.fault) throw this.fault;
  }

  send(message: ToSession, onSent?: () => void): void {
    this.child.stdin.write(`${JSON.stringify(message)}\n`, onSent);
  }

  async write(path: string, content: Buffer, executable = false): Promise<void> {
    for (let at = 0; at === 0 || at < content.length; at += CHUNK_BYTES) {
      this.throwIfStopped();
      const data = content.toString('base64', at, at + CHUNK_BYTES);
      const message = { kind: 'write', path: this.root + path, data, executable, append: at > 0 } as const;
      await new Promise<void>((sent) => this.send(message, sent));
    }
  }

  start(job: Job): void {
    this.status = { seconds: 0, output: '', listeners: [] };
    this.ending = null;
    this.send({ kind: 'run', ...job, disks: this.isConfined ? [WORK_FOLDER, '/tmp'] : [this.root] });
  }

  run(job: Job): Promise<Ending> {
    this.start(job);
    return this.until(() => this.ending);
  }

  /** Waits until its processes and files are gone. */
  async close(): Promise<void> {
    this.child.stdin.end();
    const timer = setTimeout(() => this.child.kill('SIGKILL'), PATIENCE_TO_CLOSE_MS);
    await this.gone;
    clearTimeout(timer);
  }

  private receive(line: string): void {
    let message: FromSession;
    try {
      message = JSON.parse(line) as FromSession;
    } catch {
      return this.fail('The sandbox was stopped in the middle of a message.');
    }
    if (message.kind === 'ready') [this.isReady, this.root] = [true, message.root];
    else if (message.kind === 'fault') this.fail(`The sandbox failed: ${message.reason}`);
    else if (message.kind === 'status') this.status = message;
    else if (message.kind === 'ended') this.ending = message;
    else this.onTraffic?.(message);
    this.wake();
  }

  private fail(reason: string): void {
    this.fault ??= new SandboxError(reason);
    this.wake();
  }

  private wake(): void {
    for (const wake of this.waiting) wake();
    this.waiting.clear();
  }
}
