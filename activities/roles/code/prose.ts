import { PythonScanner } from './python-scanner';

const MAX_EXAMINED_CHARACTERS = 300;
const KEYWORDS = new Set(
  'and as assert async await break case class continue def del elif else except finally for from global if import in is lambda match nonlocal not or pass raise return try type while with yield'.split(
    ' ',
  ),
);
const DEFINITION =
  /^(?:(?:async +)?def +\S+ *[(:[]|class +\w+ *(?:[(:[]|$)|@[\w.]+ *(?:$|[(#])|from +[\w.]+ +import\b|import +[\w.]*\w *(?:$|[,;#]|as ))/;
const KEYWORD_STATEMENT =
  /^(?:assert|async|del|elif|else|except|finally|for|global|if|match|pass|raise|return|try|type|while|with)\b/;
const EXPRESSION =
  /^(?:[\p{L}_][\p{L}\d_.]*(?:[([]| *(?:[-+*/|&%^]|\/\/|\*\*|<<|>>)?=|(?:, *\*?\w+)+,? *=|:[\w.[\], |]+=)|[rbfu]{0,2}""|[([{)\]}]|\.\.\.$)/u;

export const hasText = (line: string): boolean => line.trim() !== '';
export const indentOf = (line: string): number => line.length - line.trimStart().length;

/** Whether a line, without its indentation, starts an import, function or class. */
export function startsDefinition(line: string): boolean {
  return DEFINITION.test(line.slice(0, MAX_EXAMINED_CHARACTERS));
}

/** Tells an unindented line of Python from a line of prose. */
export function looksLikeCode(line: string): boolean {
  if (startsDefinition(line) || /^(?:#|def |print\b)/.test(line)) return true;
  const code = new PythonScanner().scan(line.slice(0, MAX_EXAMINED_CHARACTERS)).trimEnd();
  if (!KEYWORD_STATEMENT.test(code) && !EXPRESSION.test(code)) return false;
  if (/`|^\[\[ ##|^\[\/?[A-Z]+\]$|[a-z)]\.$/.test(code)) return false;
  // In Python, two words are adjacent only if one is a keyword.
  return ![...code.matchAll(/(\b\w+|[)\]"]) +(?=(\w+))/g)].some(
    ([, left, right]) => !KEYWORDS.has(left!) && !KEYWORDS.has(right!),
  );
}

/** Whether a line belongs to the run of code so far, or starts one. `isOpen`: within a Python string or bracket. */
export type IsCode = (line: string, run: string[], isOpen: boolean) => boolean;

/** Yields each run of code as its lines, and each line of prose. */
export function* splitAtProse(lines: string[], isCode: IsCode): Generator<string | string[]> {
  let run: string[] = [];
  let scanner = new PythonScanner();
  for (const line of lines) {
    if (run.length === 0 && !hasText(line)) continue;
    if (isCode(line, run, scanner.isOpen)) {
      run.push(line);
      scanner.scan(line);
      continue;
    }
    if (run.length > 0) yield run;
    yield line.trim();
    [run, scanner] = [[], new PythonScanner()];
  }
  if (run.length > 0) yield run;
}

export function firstCode(lines: string[], isCode: IsCode): string[] {
  return [...splitAtProse(lines, isCode)].find((part) => typeof part !== 'string') ?? [];
}
