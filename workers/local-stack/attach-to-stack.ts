import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigurationError } from '../../contracts/errors';
import { LOOPBACK } from './free-port';
import { START_TIMEOUT_MS } from './server-process';
import { spawnSupervisor } from './spawn-supervisor';
import { lockHolder, type LockHolder } from './stack-lock';
import { readMessage, type Joined, type JoinReply, type JoinRequest } from './stack-protocol';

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
