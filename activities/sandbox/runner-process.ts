import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { SandboxError } from './sandbox-error';

const SIZE_DIGITS = 12;
const GRACE_MS = 3000;
const KEPT_ERROR_CHARACTERS = 2000;

/** One runner/serve.py: a job in, a line of JSON out. Closing its input makes it clean up and end. */
export class RunnerProcess {
  readonly closed: Promise<void>;
  alive = true;
  private readonly lines: AsyncIterator<string>;
  private errors = '';

  constructor(private readonly child: ChildProcessWithoutNullStreams) {
    child.on('error', (error) => (this.errors += error.message));
    // A broken pipe means that the process ended, which `read` reports with its cause.
    child.stdin.on('error', () => undefined);
    child.stderr.on('data', (text) => (this.errors = (this.errors + text).slice(-KEPT_ERROR_CHARACTERS)));
    child.on('exit', () => (this.alive = false));
    this.lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    this.closed = new Promise((resolve) => child.on('close', () => resolve()));
  }

  /** Each part goes as JSON after its size, so that the runner can keep them apart in its memory. */
  send(...parts: unknown[]): void {
    const sized = (text: string): string => String(Buffer.byteLength(text)).padStart(SIZE_DIGITS) + text;
    this.child.stdin.write(parts.map((part) => sized(JSON.stringify(part))).join(''));
  }

  async read<T>(): Promise<T> {
    const line = await this.lines.next();
    try {
      return JSON.parse(line.value) as T;
    } catch {
      await this.stop();
      const { signalCode, exitCode } = this.child;
      throw new SandboxError(
        this.errors.trim() || `its process ended with ${signalCode ?? `status ${exitCode}`}.`,
      );
    }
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
