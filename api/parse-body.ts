import { messageOf } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';
import { formatProblem, type FieldPath } from '../contracts/schema-issues';
import { HttpError } from './errors';

const MOST_DEPTH = LIMITS.jsonDepth;
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** A body with no Content-Type counts as JSON, as it does for FastAPI. */
export function parseBody(bytes: Buffer, contentType = 'application/json'): unknown {
  if (bytes.length === 0) return undefined;
  if (!JSON_TYPE.test(contentType)) throw new HttpError(415, 'Content-Type: must be application/json');
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    throw new HttpError(422, `body: is not JSON in UTF-8: ${messageOf(error)}`);
  }
  checkShape(body, []);
  return body;
}

/** Refuses what later steps would drop without a word, or overflow the stack on. */
function checkShape(value: unknown, path: FieldPath): void {
  if (typeof value !== 'object' || value === null) return;
  if (path.length >= MOST_DEPTH) refuse(path.slice(0, 1), `is nested more than ${MOST_DEPTH} deep`);
  if (Object.hasOwn(value, '__proto__')) refuse([...path, '__proto__'], 'cannot be the name of a field');
  for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    if (typeof item === 'object') checkShape(item, [...path, key]);
  }
}

function refuse(path: FieldPath, cause: string): never {
  throw new HttpError(422, formatProblem({ path, cause }));
}
