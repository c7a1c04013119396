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

/** Why a write failed, as a sentence for the user. */
export function describeOutage(error: unknown): string {
  const message = messageOf(error);
  if (/\bOOM\b/.test(message)) return 'Redis is out of memory: raise its maxmemory.';
  if (/\bMISCONF\b/.test(message)) return 'Redis cannot write to its disk, which may be full.';
  if (isStoreOutage(error) && (error as Error).name !== 'ReplyError') return 'Redis does not answer.';
  return `Redis refuses writes (${message}).`;
}
