import { messageOf } from '../contracts/errors';
import { isStoreOutage } from './is-store-outage';

/** Why a write failed, as a sentence for the user. */
export function describeOutage(error: unknown): string {
  const message = messageOf(error);
  if (/\bOOM\b/.test(message)) return 'Redis is out of memory: raise its maxmemory.';
  if (/\bMISCONF\b/.test(message)) return 'Redis cannot write to its disk, which may be full.';
  if (isStoreOutage(error) && (error as Error).name !== 'ReplyError') return 'Redis does not answer.';
  return `Redis refuses writes (${message}).`;
}
