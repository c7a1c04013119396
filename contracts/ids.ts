import { randomBytes } from 'node:crypto';
import { ConfigurationError } from './errors';
import { LIMITS } from './limits';

/** Returns the id, if it can name a run or a session. */
export function checkId(id: string): string {
  if (/\S/.test(id) && id.length <= LIMITS.idCharacters && !/[\p{Cc}\p{Cs}]/u.test(id)) return id;
  throw new ConfigurationError(`id: must be 1 to ${LIMITS.idCharacters} printable characters`);
}

export function newId(prefix: string): string {
  return `${prefix}-${randomBytes(5).toString('hex')}`;
}
