import { ConfigurationError, messageOf } from '../contracts/errors';
import { jsonExcess } from './json-excess';

/** `source` names the file, line or flag for the error, and `fix` says how to mend text that is no JSON. */
export function parseJson(text: string, source: string, fix = ''): unknown {
  const excess = jsonExcess(text);
  if (excess) throw new ConfigurationError(`${source}: ${excess}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const cause = messageOf(error).replace(/\p{Cc}/gu, ' ');
    throw new ConfigurationError(`${source}: is not valid JSON (${cause}). ${fix}`.trimEnd());
  }
}
