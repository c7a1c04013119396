import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { appendFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { identifyProcess, type ProcessIdentity } from './process-identity';
import type { PortName, Ports, ServerName } from './stack-protocol';

export const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 5000;
const KEPT_OUTPUT_LENGTH = 16_384;

/** How to run one server. Its working folder is `<home>/<name>`. */
export interface ServerDefinition {
  name: ServerName;
  title: string;
  portNames: PortName[];
  args(ports: Ports, folder: string): string[];
  /** Starts what stands before one life of the server. Gives the further flags for that, and the way to stop it. */
  startFront?(ports: Ports): Promise<{ args: string[]; close(): void }>;
  env?: Record<string, string>;
  /** Flags that a program from PATH may not know, and can do without. */
  optionalFlags?(folder: string): { args: string[]; refusal: RegExp }[];
  /** What the server prints if its files are sound, but in a format that it does not know. */
  foreignFilesPattern?: RegExp;
  /** What the server prints once it can be used. */
  readyPattern: RegExp;
  stopSignal: NodeJS.Signals;
  beforeStart?(folder: string): void;
  /** Gives a warning for the user, if there is one. */
  afterStart?(folder: string): string | void;
  /** Called every second while the server runs, and once it has ended. */
  checkpoint?(folder: string): void;
}

/** The shell holds the server back until its pid is on disk, so no orphan can go unrecorded. */
const GATE = 'read -r _ && exec "$@"';

/** One life of one server. It is created waiting, and runs from `start()`. */
export class ServerProcess {
  readonly identity: ProcessIdentity | undefined;
  /** Resolves to how the process ended. */
  readonly ended: Promise<string>;
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly logPath: string;
  private output = '';

  constructor(
    private readonly server: ServerDefinition,
    home: string,
    command: string[],
  ) {
    this.logPath = join(home, 'logs', `${server.name}.log`);
    this.child = spawn('/bin/sh', ['-c', GATE, server.name, ...command], {
      cwd: join(home, server.name),
      env: { ...process.env, ...server.env },
    });
    this.identity = identifyProcess(this.child.pid);
    this.ended = new Promise((resolve) => {
      this.child.on('error', (error) => resolve(error.message));
      this.child.on('exit', (code, signal) => {
        const end = (): void => resolve(signal ? `killed by ${signal}` : `exit code ${code}`);
        // The last output may still be in the pipes, which a fork of the server can hold open.
        this.child.on('close', end);
        setTimeout(end, 200);
      });
    });
    this.child.stdin.on('error', () => {});
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.setEncoding('utf8').on('data', (text: string) => {
        this.output = this.output.slice(-KEPT_OUTPUT_LENGTH) + text;
        appendLog(this.logPath, text);
      });
    }
  }

  async start(): Promise<void> {
    const problem = await new Promise<string | undefined>((resolve) => {
      const check = (): void => {
        if (!this.server.readyPattern.test(this.output)) return;
        this.child.stdout.off('data', check);
        resolve(undefined);
      };
      this.child.stdout.on('data', check);
      void this.ended.then(resolve);
      setTimeout(resolve, START_TIMEOUT_MS, `not ready after ${START_TIMEOUT_MS / 1000} s`);
      this.child.stdin.end('\n');
    });
    if (problem === undefined) return;
    const lines = this.output.trim().split('\n');
    // A usage text or a stack trace can push the cause out of the last lines.
    const cause = lines.slice(0, -12).filter((line) => /^(Error|panic):/.test(line));
    const ending = [...cause, ...lines.slice(-12)].map((line) => line.slice(0, 500)).join('\n');
    throw new Error(
      `${this.server.title} did not start (${problem}). The end of ${this.logPath}:\n${ending}`,
    );
  }

  async stop(): Promise<void> {
    this.child.kill(this.server.stopSignal);
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await this.ended;
    clearTimeout(timer);
  }
}

export const MAX_LOG_BYTES = 1024 * 1024;

/** Keeps the log and one older part, `<path>.1`. */
export function appendLog(path: string, text: string): void {
  try {
    const sizeBytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (sizeBytes > 0 && sizeBytes + Buffer.byteLength(text) > MAX_LOG_BYTES) renameSync(path, `${path}.1`);
    appendFileSync(path, text);
  } catch {
    // A log that cannot be written is no reason to take the servers down.
  }
}
