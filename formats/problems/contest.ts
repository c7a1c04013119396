import { fenced } from './format';

const STARRED =
  'string re datetime collections heapq bisect copy math random statistics itertools functools operator io sys json builtins typing'.split(
    ' ',
  );

/** The harnesses of LiveCodeBench and APPS import much of the library for a solution, and their sets rely on it. */
export const CONTEST_PREAMBLE = [
  ...STARRED.map((name) => `from ${name} import *`),
  `import fractions, time, ${STARRED.join(', ')}`,
  'sys.setrecursionlimit(50000)',
].join('\n');

export function askForFunction(question: string, name: string, starter: string): string {
  const start = starter.trim() ? `, starting from this code:\n\n${fenced(starter)}` : '.';
  return `${question.trim()}\n\nWrite \`${name}\` in Python${start}`;
}
