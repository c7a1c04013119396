import { startsDefinition } from './looks-like-code';
import { PythonScanner } from './python-scanner';

export interface Fence {
  /** Code or prose that shares the fence's line. */
  before: string;
  after: string;
  /** The language, in lower case; empty if there is none. */
  label: string;
}

/** The code fence on a line, wherever on it a model has put it. */
export function findFence(line: string, inCode: boolean): Fence | undefined {
  const match = /`{3,}|^[ \t]*~{3,}(?= ?[\w+-]*[ \t]*$)/.exec(line);
  if (!match) return undefined;
  const before = line.slice(0, match.index);
  const rest = line.slice(match.index + match[0].length).trim();
  if (inCode && match[0].startsWith('`') && !new PythonScanner().scan(line).includes('```')) return undefined;
  if (startsDefinition(rest)) return { before, after: rest, label: 'python' };
  const [info = '', label = ''] = /^\{?\.?([A-Za-z][\w+#-]*)/.exec(rest) ?? [];
  const after = rest.slice(info.length).trimStart();
  if (startsDefinition(after)) return { before, after, label: label.toLowerCase() };
  const startsLine = before.trim() === '';
  // A fence amid a sentence only talks about fences.
  if (after.includes('```') || (!startsLine && !inCode && after !== '')) return undefined;
  const isSentence = after !== '' && /^[A-Z]/.test(label) && !/^py/i.test(label);
  return { before, after: isSentence ? rest : '', label: isSentence ? '' : label.toLowerCase() };
}
