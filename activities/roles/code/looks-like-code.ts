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
  /^(?:[\p{L}_][\p{L}\d_.]*(?:[([]| *(?:[-+*/|&%^]|\/\/|\*\*|<<|>>)?=|(?:, *\*?\w+)+,? *=|: *[\w.[\], |]+=)|[rbfu]{0,2}""|[([{)\]}]|\.\.\.$)/u;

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
  // In Python, two words stand side by side only if one is a keyword.
  return ![...code.matchAll(/(\w+|[)\]"]) +(?=(\w+))/g)].some(
    ([, left, right]) => !KEYWORDS.has(left!) && !KEYWORDS.has(right!),
  );
}
