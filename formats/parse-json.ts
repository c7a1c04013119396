import { ConfigurationError, messageOf } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';

/** `source` names the file, line or flag for the error, and `fix` says what to do about text that is not JSON. */
export function parseJson(text: string, source: string, fix = '', mostValues?: number): unknown {
  const excess = jsonExcess(text, mostValues);
  if (excess) throw new ConfigurationError(`${source}: ${excess}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const cause = messageOf(error).replace(/\p{Cc}/gu, ' ');
    throw new ConfigurationError(`${source}: is not valid JSON (${cause}). ${fix}`.trimEnd());
  }
}

/** Which limit a JSON text is past, if any. It does not parse, since that is what would use up the memory. */
export function jsonExcess(text: string, mostValues: number = LIMITS.jsonValues): string | null {
  let depth = 0;
  let values = 0;
  let isInString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') isInString = !isInString;
    else if (isInString) at += Number(character === '\\');
    else if (character === ']' || character === '}') depth--;
    else if (character === ',' || character === '[' || character === '{') {
      if (character !== ',' && ++depth > LIMITS.jsonDepth)
        return `is nested deeper than the limit of ${LIMITS.jsonDepth} levels`;
      if (++values > mostValues) return `has more values than the limit of ${mostValues}`;
    }
  }
  return null;
}
