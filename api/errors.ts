import { finished } from 'node:stream/promises';
import type { FastifyReply } from 'fastify';
import { isStoreOutage } from '../client/errors';
import { isTemporalOutage } from '../client/temporal-link';
import { messageOf } from '../contracts/errors';
import { formatBytes, LIMITS } from '../contracts/limits';

/** Answered as `{"detail": message}`, with any further `fields`. */
export class HttpError extends Error {
  override name = 'HttpError';

  constructor(
    readonly status: number,
    message: string,
    readonly fields: object = {},
  ) {
    super(message);
  }
}

const STATUS_BY_NAME = new Map([
  ['UnknownRunError', 404],
  ['UnknownRoleError', 404],
  ['InteractionError', 500],
  // A request is checked before it is used, so this is about the server's files or data.
  ['ConfigurationError', 500],
]);

/** Answers any failure as `{"detail": ...}`. One that was not foreseen is also noted, with its stack. */
export function answerError(error: unknown, reply: FastifyReply, note: (message: string) => void): void {
  const known = asHttpError(error);
  if (!known) note(`The API failed on ${reply.request.routeOptions.url}: ${(error as Error)?.stack}`);
  const { status, message, fields } = known ?? new HttpError(500, messageOf(error));
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 503) reply.header('retry-after', '2');
  void reply.code(status).send({ ...fields, detail: message });
}

function asHttpError(error: unknown): HttpError | null {
  if (error instanceof HttpError) return error;
  const { name = '', statusCode = 500 } = (error ?? {}) as { name?: string; statusCode?: number };
  const status = STATUS_BY_NAME.get(name);
  if (status) return new HttpError(status, messageOf(error));
  if (statusCode === 413) {
    return new HttpError(413, `The body is larger than the limit of ${formatBytes(LIMITS.requestBytes)}.`);
  }
  if (statusCode < 500) return new HttpError(statusCode, messageOf(error));
  if (isTemporalOutage(error)) return new HttpError(503, messageOf(error));
  if (name === 'ReplyError' && isStoreOutage(error)) return new HttpError(503, `Redis: ${messageOf(error)}`);
  return isStoreOutage(error) ? new HttpError(503, 'Redis does not answer.') : null;
}

const LONGEST_DRAIN_MS = 2000;

/** Discards the rest of a refused body. A client that is cut off while sending never reads its answer. */
export async function drainBody(reply: FastifyReply): Promise<void> {
  const { raw } = reply.request;
  if (raw.complete) return;
  reply.removeHeader('connection');
  await finished(raw.resume(), { signal: AbortSignal.timeout(LONGEST_DRAIN_MS) }).catch(() => {});
}
