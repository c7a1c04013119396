import { createHash } from 'node:crypto';
import { canonicalJson } from '../contracts/canonical-json';
import { conceptsOf, type RunRequest } from '../contracts/request';

/** The same for two checked requests that ask for the same run. A result's request has no `replay`. */
export function requestDigest({ replay, ...request }: RunRequest): string {
  const given = Object.entries({ ...request, concept: conceptsOf(request) }).filter(
    ([, value]) => value != null,
  );
  return createHash('sha256')
    .update(canonicalJson(Object.fromEntries(given)))
    .digest('hex');
}
