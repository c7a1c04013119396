import { randomBytes } from 'node:crypto';
import { ConfigurationError } from './errors';
import { LIMITS } from './limits';

export const ID_RULE = `must be 1 to ${LIMITS.idCharacters} printable characters`;

/** Whether it can name a run or a session. */
export function isId(id: string): boolean {
  return /\S/.test(id) && id.length <= LIMITS.idCharacters && !/[\p{Cc}\p{Cs}]/u.test(id);
}

export function checkId(id: string): string {
  if (isId(id)) return id;
  throw new ConfigurationError(`id: ${ID_RULE}`);
}

export function newId(prefix: string): string {
  return `${prefix}-${randomBytes(5).toString('hex')}`;
}
