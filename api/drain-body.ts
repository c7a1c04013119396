import { finished } from 'node:stream/promises';
import type { FastifyReply } from 'fastify';

const LONGEST_DRAIN_MS = 2000;

/** Discards the rest of a refused body. A client that is cut off while sending never reads its answer. */
export async function drainBody(reply: FastifyReply): Promise<void> {
  const { raw } = reply.request;
  if (raw.complete) return;
  reply.removeHeader('connection');
  await finished(raw.resume(), { signal: AbortSignal.timeout(LONGEST_DRAIN_MS) }).catch(() => {});
}
