import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Replies, ToRunner, Traffic } from './messages';
import { BadArgument, SandboxError } from './sandbox-error';

const SIZE_DIGITS = 12;
/** Without a sandbox, it may have a large folder to remove. */
const GRACE_MS = 20_000;
const KEPT_ERROR_CHARACTERS = 2000;

export type Latest = { [Kind in keyof Replies]?: Replies[Kind] & { parts: Buffer[] } };

/** One `runner/session/serve.py`, and the format of `wire.py`. Closing its input makes it clean up and end. */
export class RunnerProcess {
  readonly closed: Promise<void>;
  /** The last reply of each kind. */
  readonly latest: Latest = {};
  onTraffic?: (traffic: Traffic, parts: Buffer[]) => void;
  private fault?: unknown;
  private hasStarted = false;
  private readonly waiting = new Set<() => void>();
  private readonly chunks: AsyncIterator<Buffer>;
  private unread: Buffer = Buffer.alloc(0);

  constructor(private readonly child: ChildProcessWithoutNullStreams) {
    let errors = '';
    child.on('error', (error) => (errors += error.message));
    // A broken pipe means that the process ended, which is reported with its cause below.
    child.stdin.on('error', () => undefined);
    child.stderr.on('data', (text) => (errors = (errors + text).slice(-KEPT_ERROR_CHARACTERS)));
    this.chunks = child.stdout[Symbol.asyncIterator]();
    const exited = new Promise((resolve) => child.on('close', resolve));
    this.closed = this.listen().catch(async () => {
      child.stdin.end();
      child.stdout.destroy();
      await exited;
      const cause =
        errors.trim() || `its process ended with ${child.signalCode ?? `status ${child.exitCode}`}.`;
      this.fail(new SandboxError(this.hasStarted ? `The sandbox was stopped from outside: ${cause}` : cause));
    });
  }

  get isAlive(): boolean {
    return !this.fault && this.child.exitCode === null && this.child.signalCode === null;
  }

  send(message: ToRunner, ...given: (Buffer | string)[]): void {
    const parts = given.filter(({ length }) => length > 0);
    const text = JSON.stringify({ ...message, parts: parts.map((part) => Buffer.byteLength(part)) });
    const { stdin } = this.child;
    // Messages of one tick leave together, so that the runner is woken once.
    stdin.cork();
    process.nextTick(() => stdin.uncork());
    for (const part of [String(Buffer.byteLength(text)).padStart(SIZE_DIGITS) + text, ...parts])
      stdin.write(part);
  }

  /** Resolves once the pipe has taken all that was sent. */
  flush(): Promise<unknown> {
    return new Promise((resolve) => this.child.stdin.write('', resolve));
  }

  /** Calls `found` after each message. */
  async until<T>(found: () => T | null | undefined | false): Promise<T> {
    for (;;) {
      this.throwIfStopped();
      const value = found();
      if (value) return value;
      await new Promise<void>((wake) => this.waiting.add(wake));
    }
  }

  /** Waits for a reply of this kind, and removes it. The time limit is for a machine too starved to run the runner. */
  async take<Kind extends keyof Replies>(kind: Kind, timeoutMs: number): Promise<NonNullable<Latest[Kind]>> {
    const timer = setTimeout(() => void this.stop(), Math.min(timeoutMs, 2 ** 31 - 1));
    try {
      return (await this.until(() => this.latest[kind])) as NonNullable<Latest[Kind]>;
    } finally {
      clearTimeout(timer);
      delete this.latest[kind];
    }
  }

  throwIfStopped(): void {
    if (this.fault) throw this.fault;
  }

  fail(fault: unknown): void {
    this.fault ??= fault;
    this.wake();
  }

  /** An idle runner must not keep Node from exiting. */
  setIdle(isIdle: boolean): void {
    const { stdin, stdout, stderr } = this.child;
    for (const handle of [this.child, ...([stdin, stdout, stderr] as Socket[])])
      handle[isIdle ? 'unref' : 'ref']();
  }

  async stop(): Promise<void> {
    this.setIdle(false);
    this.child.stdin.end();
    const timer = setTimeout(() => this.child.kill('SIGKILL'), GRACE_MS);
    await this.closed;
    clearTimeout(timer);
  }

  /** Rejects when the output ends. */
  private async listen(): Promise<never> {
    for (;;) {
      const text = await this.read(Number(await this.read(SIZE_DIGITS)));
      const { parts: sizes, ...message } = JSON.parse(text.toString());
      const parts: Buffer[] = [];
      for (const size of sizes) parts.push(await this.read(size));
      if (message.kind === 'refused') this.fail(new BadArgument(message.reason));
      else if (message.kind === 'fault')
        this.fail(new SandboxError(`${this.hasStarted ? 'The sandbox failed: ' : ''}${message.reason}`));
      else if ('channel' in message) this.onTraffic?.(message, parts);
      else Object.assign(this.latest, { [message.kind]: { ...message, parts } });
      this.hasStarted = true;
      this.wake();
    }
  }

  private async read(bytes: number): Promise<Buffer> {
    const chunks = [this.unread];
    for (let length = this.unread.length; length < bytes; length += chunks.at(-1)!.length) {
      const next = await this.chunks.next();
      if (next.done) throw new SandboxError('The runner ended.');
      chunks.push(next.value);
    }
    const all = chunks.length > 1 ? Buffer.concat(chunks) : this.unread;
    this.unread = all.subarray(bytes);
    return all.subarray(0, bytes);
  }

  private wake(): void {
    for (const wake of this.waiting) wake();
    this.waiting.clear();
  }
}
