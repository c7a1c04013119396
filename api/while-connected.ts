import type { FastifyReply } from 'fastify';
import { HttpError } from './errors';

/** Waits until the caller hangs up or the server stops. Either ends only the wait, never the paid work. */
export async function whileConnected<T>(
  reply: Pick<FastifyReply, 'raw'>,
  stopping: AbortSignal,
  wait: (signal: AbortSignal) => Promise<T>,
  interrupted: { detail: string; id?: string },
): Promise<T> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  if (stopping.aborted || reply.raw.destroyed) abort();
  reply.raw.once('close', abort);
  stopping.addEventListener('abort', abort);
  try {
    return await wait(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? new HttpError(503, interrupted.detail, interrupted) : error;
  } finally {
    stopping.removeEventListener('abort', abort);
  }
}
