import type { FastifyReply } from 'fastify';
import { isTemporalOutage } from '../client/temporal-link';
import { messageOf } from '../contracts/errors';
import { formatBytes, LIMITS } from '../contracts/limits';
import { isStoreOutage } from '../store/is-store-outage';
import { HttpError } from './http-error';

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
