import { parse, type ParserPlugin } from '@babel/parser';
import { interruptAfter } from './interrupt';

/** Babel tries each reading of an ambiguous bracket, so `<T>(` nested 30 times would take hours. */
const MOST_PARSING_MS = 5000;

/** The syntax tree of JavaScript or TypeScript, or null if it is too broken to have one. */
export function parseScript(code: string, filePath: string): ReturnType<typeof parse> | null {
  const plugins: ParserPlugin[] = ['typescript', 'decorators-legacy', 'decoratorAutoAccessors'];
  // In a .ts file, `<T>value` is a cast.
  if (!/\.[cm]?ts$/i.test(filePath)) plugins.push('jsx');
  try {
    return interruptAfter(MOST_PARSING_MS, () =>
      parse(code, { sourceType: 'module', errorRecovery: true, attachComment: false, plugins }),
    );
  } catch {
    return null;
  }
}

const anyOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(patterns.map(({ source }) => source).join('|'), 'gi');

const STRING = /"[^"\\\n]*(?:\\[^][^"\\\n]*)*"?|'[^'\\\n]*(?:\\[^][^'\\\n]*)*'?/;
const TEMPLATE = /`[^`\\]*(?:\\[^][^`\\]*)*`?/;
const BARE_URL = /url\((?!\s*["'])[^)]*\)?/;
const BLOCK = /\/\*[^]*?(?:\*\/|$)/;
const LINE = /(?<!https?:)\/\/.*/;
const STYLE_TOKENS = anyOf(STRING, BARE_URL, BLOCK);
const SASS_TOKENS = anyOf(STRING, BARE_URL, BLOCK, LINE);
const SCRIPT_TOKENS = anyOf(STRING, TEMPLATE, BLOCK, LINE);
const MARKUP_TOKENS = anyOf(
  /<!--[^]*?(?:-->|$)/,
  /(<(script|style|textarea)(?:\s[^<>]*)?>)([^]*?)(?=<\/\2|$)/,
  /<[a-z](?:"[^"]*"|'[^']*'|[^"'<>])*>/,
);

/** Line breaks stay, so that line numbers hold. */
const blank = (comment: string): string => comment.replace(/[^\n]/g, '');
const without = (code: string, tokens: RegExp): string =>
  code.replace(tokens, (token) => (token.startsWith('/') ? blank(token) : token));

/** The code without its comments, by the language of `filePath`. Strings, URLs and other languages are left alone. */
export function removeComments(code: string, filePath: string): string {
  if (/\.[cm]?[jt]sx?$/i.test(filePath)) return fromScript(code, filePath);
  if (/\.css$/i.test(filePath)) return without(code, STYLE_TOKENS);
  if (/\.(scss|less)$/i.test(filePath)) return without(code, SASS_TOKENS);
  if (!/\.(html?|vue|svelte|svg)$/i.test(filePath)) return code;
  return code.replace(MARKUP_TOKENS, (token, opening?: string, tag = '', body = '') => {
    if (!opening) return token.startsWith('<!--') ? blank(token) : token;
    if (/script/i.test(tag)) return opening + fromScript(body, '.ts');
    return /style/i.test(tag) ? opening + without(body, SASS_TOKENS) : token;
  });
}

function fromScript(code: string, filePath: string): string {
  const tree = parseScript(code, filePath);
  if (!tree) return without(code, SCRIPT_TOKENS);
  let kept = '';
  let from = 0;
  for (const { start, end } of tree.comments ?? []) {
    const joinsWords = /\w/.test(code.charAt(start! - 1)) && /\w/.test(code.charAt(end!));
    kept += code.slice(from, start) + (blank(code.slice(start, end)) || (joinsWords ? ' ' : ''));
    from = end!;
  }
  return kept + code.slice(from);
}
