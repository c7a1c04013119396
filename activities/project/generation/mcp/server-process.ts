import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { getDefaultEnvironment } from '@modelcontextprotocol/sdk/client/stdio.js';
import { deserializeMessage, serializeMessage } from '@modelcontextprotocol/sdk/shared/stdio.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { ErrorCode, type JSONRPCMessage, type RequestId } from '@modelcontextprotocol/sdk/types.js';
import { formatBytes, LIMITS } from '../../../../contracts/limits';
import { LineSplitter } from '../../../../formats/read-lines';
import type { McpServerOptions } from '../../config/project-config';

const GRACE_MS = 1000;
const KEPT_STDERR_CHARACTERS = 16_000;

/**
 * A server over stdio, asked one thing at a time. The SDK's transport signals only its own child, which
 * leaves the real server of an `npx` command running, and it hangs up on a large answer.
 */
export class ServerProcess implements Transport {
  onclose?: Transport['onclose'];
  onmessage?: Transport['onmessage'];
  /** How the process ended; null while it runs. */
  ending: string | null = null;
  stderr = '';
  private child?: ChildProcessWithoutNullStreams;
  private ended: Promise<void> = Promise.resolve();
  private lastRequest?: RequestId;

  constructor(
    private readonly server: McpServerOptions,
    private readonly folder: string,
  ) {}

  async start(): Promise<void> {
    const { command, args = [], env } = this.server;
    const options = { cwd: this.folder, env: { ...getDefaultEnvironment(), ...env }, detached: true };
    const child = (this.child = spawn(command, args, options));
    const started = new Promise((resolve, reject) => child.once('spawn', resolve).on('error', reject));
    const closed = new Promise((resolve) => child.once('close', resolve));
    const exited = new Promise<string>((resolve) => {
      child.once('exit', (code, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with code ${code}`),
      );
    });
    await started;
    child.stdin.on('error', () => {});
    const splitter = new LineSplitter(LIMITS.replyBytes);
    child.stdout.on('data', (chunk: Buffer) => {
      for (const line of splitter.push(chunk)) this.read(line);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-KEPT_STDERR_CHARACTERS);
    });
    this.ended = exited.then(async (ending) => {
      this.ending = ending;
      this.signalGroup('SIGKILL');
      await Promise.race([closed, sleep(GRACE_MS, null, { ref: false })]);
      child.stdout.destroy();
      child.stderr.destroy();
      this.onclose?.();
    });
  }

  async send(message: JSONRPCMessage): Promise<void> {
    if ('method' in message && 'id' in message) this.lastRequest = message.id;
    this.child?.stdin.write(serializeMessage(message));
  }

  async close(): Promise<void> {
    this.child?.stdin?.end();
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      await Promise.race([this.ended, sleep(GRACE_MS, null, { ref: false })]);
      if (this.ending === null) this.signalGroup(signal);
    }
    await this.ended;
  }

  private signalGroup(signal: NodeJS.Signals): void {
    try {
      if (this.child?.pid) process.kill(-this.child.pid, signal);
    } catch {
      // The group is already empty.
    }
  }

  private read(line: Buffer | null): void {
    if (!line) {
      const id = this.lastRequest;
      const message = `the answer is over ${formatBytes(LIMITS.replyBytes)}`;
      return this.onmessage?.({ jsonrpc: '2.0', id, error: { code: ErrorCode.InternalError, message } });
    }
    try {
      this.onmessage?.(deserializeMessage(line.toString()));
    } catch {
      // Servers also print logs here.
    }
  }
}
