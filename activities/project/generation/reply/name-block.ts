import { posix } from 'node:path';

/** Longer lines are prose or code, and the bound keeps the patterns below cheap. */
const MAX_LABEL_CHARACTERS = 400;
const BARE_NAME = /^(Dockerfile|Makefile|Procfile|LICENSE|README|CNAME|_redirects|_headers)$/;
const PRODUCT = /^(Node|Vue|Next|Nuxt|React|Express|Three|Chart|D3|Alpine|Solid|Angular)\.js$/;
const KEYWORD = /^(?:(?:new|updated|modified) )?(?:file(?: ?name| ?path)?|path) ?: ?/i;
const SHELL = /^(sh|bash|zsh|shell|shell-session|console|terminal|powershell|cmd)$/;
const FAMILIES = [
  /^([cm]?[jt]sx?|javascript|typescript|react)$/,
  /^(html?|xml|svg|vue|svelte|astro)$/,
  /^(css|scss|sass|less|postcss)$/,
  /^(json[c5]?)$/,
  /^(mdx?|markdown)$/,
  /^(ya?ml)$/,
];

export const extensionOf = (path: string): string => posix.extname(path).slice(1).toLowerCase();
const tidy = (line: string): string =>
  line.length > MAX_LABEL_CHARACTERS ? '' : line.trim().replace(/\s+/g, ' ');

function isPath(word: string): boolean {
  if (/[\s"'`<>|*?=,;{}]|:\/\//.test(word) || PRODUCT.test(word)) return false;
  const name = word.split(/[\\/]/).at(-1)!;
  return /\.[a-z][\w-]{0,15}$/i.test(name) || BARE_NAME.test(name);
}

/** The path that is all of `text`, apart from a keyword before it and a remark after it. */
function wholePath(text: string): string | null {
  const rest = text.replace(KEYWORD, '').replace(/( \(.*\)| [-–—] .*|: .*)?:?$/, '');
  const word = rest.replace(/^["']|["']$/g, '');
  return isPath(word) || (KEYWORD.test(text) && /^\S+$/.test(word)) ? word : null;
}

/** Reads what follows an opening fence. */
export function readInfo(info: string): { language: string; path: string | null } {
  const text = tidy(info);
  const language = /^[\w+#-]+(?![\w+#./\\=-])/.exec(text)?.[0].toLowerCase() ?? '';
  const attribute =
    /\b(?:title|file(?:_?name|_?path)?|path|name) ?= ?(?:"([^"]+)"|'([^']+)'|([^\s,}]+))/i.exec(text);
  const value = attribute?.slice(1).find(Boolean);
  // A title may also be a caption, such as "Terminal".
  const isCaption = /^(title|name)/i.test(attribute?.[0] ?? '') && !isPath(value!.replaceAll(' ', '_'));
  if (value && !isCaption) return { language, path: value };
  const quoted = /(?:^|[ :])"([^"]+)"$/.exec(text)?.[1];
  if (quoted && isPath(quoted.replaceAll(' ', '_'))) return { language, path: quoted };
  const words = text
    .split(' ')
    .map((word) =>
      word
        .replace(/^(?![a-z]:[\\/])[\w+#-]*:(\d+:\d+:)?/i, '')
        .replace(/^\[([^[\]]+)\]$|^\(([^()]+)\)$|^\{([^{}]+)\}$/, '$1$2$3'),
    );
  // More words than a language, a path and an option are a command.
  const path = SHELL.test(language) && words.length > 2 ? null : (words.find(isPath) ?? null);
  return { language, path };
}

/** The path of a heading, or of a bold, backticked or `File:` line, that says nothing else. */
export function pathOfLabel(line: string): string | null {
  const text = tidy(line)
    .replace(/[*`]/g, '')
    .replace(/^(#{1,6} |[-=>]+ |\/\/ | )*(\p{Extended_Pictographic}\uFE0F? ?)?(\d+[.)] )?/u, '')
    .replace(/ [-=#]+$/, '');
  const spaced = /^[#* ]*(?:File:[* ]*)?`([^`]+)`[*:]*$/.exec(tidy(line))?.[1];
  const hasSpacedName = spaced && /^\S+\//.test(spaced) && isPath(spaced.replaceAll(' ', '_'));
  return hasSpacedName ? spaced : wholePath(text);
}

export function pathOfComment(line: string): string | null {
  const text = /^(?:\/\/|#(?!!)|\{?\/\*+|<!--|--)(.*)/
    .exec(tidy(line))?.[1]!
    .replace(/((?<!\*)\*+\/\}?|-->)$/, '')
    .trim();
  const path = text ? wholePath(text) : null;
  // "// console.log" and "// eslint.config: ..." are ordinary comments.
  const isKnown = FAMILIES.some((family) => family.test(extensionOf(path ?? '')));
  return path && (isKnown || /[\\/]|^\.|\.(sh|py|txt|toml)$/.test(path) || KEYWORD.test(text!)) ? path : null;
}

/** The one path that a sentence or heading mentions, if the block is in that file's language. */
export function pathOfMention(line: string, language: string): string | null {
  const fits = (path: string): boolean =>
    language === extensionOf(path) ||
    FAMILIES.some((family) => family.test(language) && family.test(extensionOf(path)));
  const paths = tidy(line)
    .split(/[ `*"']/)
    .map((word) => word.replace(/^\(|(?<![).,:])[).,:]+$/g, ''))
    .filter((word) => isPath(word) && fits(word));
  return new Set(paths).size === 1 && !SHELL.test(language) ? paths[0]! : null;
}

/** A shell block under a file's name is usually the command that runs the file. */
export function isCommand(language: string, path: string): boolean {
  return SHELL.test(language) && !/(\.(sh|bash|zsh|ps1|cmd)|(^|\/)(\.[^/]+|[^./]+))$/.test(path);
}
