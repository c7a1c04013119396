import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import { SandboxError } from './sandbox-error';

const SIZE_DIGITS = 12;
const GRACE_MS = 3000;
const KEPT_ERROR_CHARACTERS = 2000;

/** One runner/serve.py: a job in, an answer out, both in the parts that runner/wire.py describes. Closing its input makes it clean up and end. */
export class RunnerProcess {
  readonly closed: Promise<void>;
  alive = true;
  private readonly chunks: AsyncIterator<Buffer>;
  private unread: Buffer = Buffer.alloc(0);
  private errors = '';

  constructor(private readonly child: ChildProcessWithoutNullStreams) {
    child.on('error', (error) => (this.errors += error.message));
    // A broken pipe means that the process ended, which `read` reports with its cause.
    child.stdin.on('error', () => undefined);
    child.stderr.on('data', (text) => (this.errors = (this.errors + text).slice(-KEPT_ERROR_CHARACTERS)));
    child.on('exit', () => (this.alive = false));
    this.chunks = child.stdout[Symbol.asyncIterator]();
    this.closed = new Promise((resolve) => child.on('close', () => resolve()));
  }

  /** An object goes as JSON. A text goes as it is, after a mark, since no part may be empty. */
  send(parts: (object | string)[]): void {
    const texts = parts.map((part) => (typeof part === 'string' ? `:${part}` : JSON.stringify(part)));
    this.child.stdin.write(
      texts.map((text) => String(Buffer.byteLength(text)).padStart(SIZE_DIGITS) + text).join(''),
    );
  }

  /** A message, and the journal of the tests or what a program printed. */
  async read<T>(): Promise<[message: T, journal: string]> {
    const part = async (): Promise<string> => this.take(Number(await this.take(SIZE_DIGITS)));
    try {
      return [JSON.parse(await part()) as T, await part()];
    } catch {
      await this.stop();
      const { signalCode, exitCode } = this.child;
      throw new SandboxError(
        this.errors.trim() || `its process ended with ${signalCode ?? `status ${exitCode}`}.`,
      );
    }
  }

  private async take(bytes: number): Promise<string> {
    const chunks = [this.unread];
    for (let length = this.unread.length; length < bytes; length += chunks.at(-1)!.length) {
      const next = await this.chunks.next();
      if (next.done) throw new SandboxError('The runner ended.');
      chunks.push(next.value);
    }
    const all = Buffer.concat(chunks);
    this.unread = all.subarray(bytes);
    return all.toString('utf8', 0, bytes);
  }

  /** An idle runner must not keep Node from exiting. */
  setIdle(idle: boolean): void {
    const { stdin, stdout, stderr } = this.child;
    for (const handle of [this.child, ...([stdin, stdout, stderr] as Socket[])])
      handle[idle ? 'unref' : 'ref']();
  }

  async stop(): Promise<void> {
    this.alive = false;
    this.setIdle(false);
    this.child.stdin.end();
    const timer = setTimeout(() => this.child.kill('SIGKILL'), GRACE_MS);
    await this.closed;
    clearTimeout(timer);
  }
}
