import { messageOf } from '../contracts/errors';

const PASSING_REPLY = /^(OOM|LOADING|MISCONF|READONLY|BUSY|MASTERDOWN|TRYAGAIN)\b|-(OOM|MISCONF)\b/;
const LOST_CONNECTION = /^(Connection is closed|Command timed out|Command aborted|Stream isn't writeable)/;

/** Whether Redis is down, starting, full or unable to write, so that trying again later can succeed. */
export function isStoreOutage(error: unknown): boolean {
  const { name, code } = (error ?? {}) as { name?: string; code?: string };
  if (name === 'MaxRetriesPerRequestError' || name === 'AbortError') return true;
  if (['ECONNRESET', 'ECONNREFUSED', 'EPIPE', 'ETIMEDOUT'].includes(code ?? '')) return true;
  return (name === 'ReplyError' ? PASSING_REPLY : LOST_CONNECTION).test(messageOf(error));
}
