import { spawn } from 'node:child_process';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigurationError } from '../../contracts/errors';
import { PACKAGE_ROOT } from '../../formats/folders';
import { LOOPBACK } from './free-port';
import { START_TIMEOUT_MS } from './server-process';
import { readMessage, type Joined, type JoinReply, type JoinRequest } from './stack-protocol';
import { lockHolder, type LockHolder } from './stack-record';

const JOIN_TIMEOUT_MS = START_TIMEOUT_MS + 15_000;
const LEAVE_TIMEOUT_MS = 15_000;
const RETRY_DELAY_MS = 20;

export interface Attachment extends Joined {
  socket: Socket;
}

/** The supervisor closes its side at once, or for the last command when the servers have stopped. */
export async function detach(socket: Socket): Promise<void> {
  if (socket.destroyed) return;
  socket.ref().setTimeout(LEAVE_TIMEOUT_MS).end();
  await new Promise((resolve) => socket.once('close', resolve));
}

async function ask(
  holder: LockHolder,
  request: JoinRequest,
  signal?: AbortSignal,
): Promise<Attachment | undefined> {
  const socket = connect({ host: LOOPBACK, port: holder.port, noDelay: true, timeout: JOIN_TIMEOUT_MS });
  socket.on('error', () => {}).on('timeout', () => socket.destroy());
  socket.write(`${JSON.stringify({ ...request, token: holder.token })}\n`);
  const giveUp = (): void => void detach(socket);
  signal?.addEventListener('abort', giveUp);
  const reply = await readMessage<JoinReply>(socket);
  signal?.removeEventListener('abort', giveUp);
  if (!reply) return void socket.destroy();
  if (!('error' in reply)) return { ...reply, socket: socket.setTimeout(0) };
  await detach(socket);
  throw reply.is_configuration ? new ConfigurationError(reply.error) : new Error(reply.error);
}

/** Connects to the data folder's supervisor, starting one if need be, and waits for the servers. */
export async function attachToStack(
  home: string,
  request: JoinRequest,
  signal?: AbortSignal,
): Promise<Attachment> {
  const deadlineMs = performance.now() + JOIN_TIMEOUT_MS;
  let holder: LockHolder | undefined;
  while (performance.now() < deadlineMs) {
    signal?.throwIfAborted();
    if (!lockHolder(home)) await spawnSupervisor(home);
    holder = lockHolder(home);
    const attachment = holder && (await ask(holder, request, signal));
    if (attachment) return attachment;
    // That supervisor was just stopping, or was killed.
    await sleep(RETRY_DELAY_MS);
  }
  throw new Error(
    `The supervisor of the local stack in ${home} does not answer. ` +
      (holder ? `End process ${holder.pid} and try again.` : 'See logs/supervisor.log there.'),
  );
}

const SCRIPT = join(PACKAGE_ROOT, 'dist', 'workers', 'local-stack', 'supervisor-main.js');

/** All that the servers inherit: no provider key, proxy or TEMPORAL_ setting. */
const INHERITED = /^(PATH|HOME|TMPDIR|TZ|LD_LIBRARY_PATH|PYENV_ROOT|PYENV_VERSION)$/;

/** Resolves when the new supervisor holds the lock, or has found that another does. */
function spawnSupervisor(home: string): Promise<void> {
  const child = spawn(process.execPath, [SCRIPT, home], {
    cwd: home,
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    // In its own session, Ctrl-C does not reach the servers while the worker is still draining.
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  return new Promise((resolve, reject) => {
    let errors = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => (errors += text));
    child.stdout.once('data', () => {
      child.stdout.destroy();
      child.stderr.destroy();
      child.unref();
      resolve();
    });
    child.on('error', reject);
    child.on('close', (code) => {
      if (code) reject(new Error(`The local stack of ${home} did not start: ${errors.trim()}`));
      else resolve();
    });
  });
}
