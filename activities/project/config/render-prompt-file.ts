import Handlebars from 'handlebars';
import { dirname, isAbsolute, resolve } from 'node:path';
import { ConfigurationError, messageOf } from '../../../contracts/errors';
import { formatBytes } from '../../../contracts/limits';
import { readTextFile } from '../../../formats/read-text-file';

export interface RenderedPrompt {
  text: string;
  contextGlobs: string[];
}

type Variables = Record<string, unknown>;

const MAX_PROMPT_BYTES = 4 * 2 ** 20;
const helpers = { neq: (left: unknown, right: unknown): boolean => left !== right };

/** Fills in a prompt's variables and embeds, and collects its `contextFiles`. */
export async function renderPromptFile(path: string, variables: Variables): Promise<RenderedPrompt> {
  const sources = new Map([[path, await readTextFile(path, MAX_PROMPT_BYTES)]]);
  const unread = new Map<string, string>();
  const globs = new Set<string>();

  function render(file: string, given: Variables, above: string[]): string {
    const chain = [...above, file];
    const { program, directives } = parseTemplate(sources.get(file)!, {
      file,
      variables: Object.keys(given),
      isEmbedded: above.length > 0,
    });
    const partials = directives.map((directive) => (argument: unknown) => {
      if (directive.name === 'embed') return embed(directive, Object(argument), chain);
      for (const glob of splitGlobs(argument, directive.place)) globs.add(glob);
      return '';
    });
    try {
      const template = Handlebars.compile(program, { strict: true, noEscape: true });
      const text = template(given, { helpers, partials: Object.fromEntries(partials.entries()) });
      if (Buffer.byteLength(text) <= MAX_PROMPT_BYTES) return text;
      throw new ConfigurationError(`${file}: with its embeds it passes ${formatBytes(MAX_PROMPT_BYTES)}`);
    } catch (error) {
      if (error instanceof ConfigurationError) throw error;
      throw new ConfigurationError(`${file}: ${messageOf(error)}. ${LITERAL_BRACES}`);
    }
  }

  function embed(
    { place, isAloneOnLine }: Directive,
    { file, ...given }: Variables,
    chain: string[],
  ): string {
    if (typeof file !== 'string' || !file) {
      throw new ConfigurationError(`${place}: embed needs a file, as in {{> embed file='./other.md' }}`);
    }
    const target = resolve(dirname(chain.at(-1)!), file);
    if (chain.includes(target)) {
      throw new ConfigurationError(`${place}: these embeds form a cycle: ${[...chain, target].join(' → ')}`);
    }
    if (!sources.has(target)) unread.set(target, place);
    const text = sources.has(target) ? render(target, given, chain) : '';
    return isAloneOnLine && text && !text.endsWith('\n') ? `${text}\n` : text;
  }

  // Handlebars cannot wait for a file, so each pass finds the next level of embeds to read.
  for (;;) {
    const text = render(path, variables, []).trim();
    if (unread.size === 0) {
      if (!text) throw new ConfigurationError(`${path}: is empty`);
      return { text, contextGlobs: [...globs] };
    }
    for (const [target, place] of unread) {
      const source = await readTextFile(target, MAX_PROMPT_BYTES).catch((error: unknown) => {
        throw new ConfigurationError(`${place}: embed: ${messageOf(error)}`);
      });
      sources.set(target, source);
    }
    unread.clear();
  }
}

function splitGlobs(list: unknown, place: string): string[] {
  // A comma within braces belongs to its glob: `*.{ts,html}`.
  const parts = typeof list === 'string' ? list.split(/,(?![^{]*\})/) : [];
  const globs = parts.map((glob) => glob.trim()).filter(Boolean);
  if (globs.length === 0) {
    throw new ConfigurationError(
      `${place}: contextFiles needs globs, as in {{> contextFiles '*.ts, *.css' }}`,
    );
  }
  return withinProject(globs, place);
}

export function withinProject(globs: string[], place: string): string[] {
  const outside = globs.find((glob) => isAbsolute(glob) || glob.split('/').includes('..'));
  if (outside) throw new ConfigurationError(`${place}: contextFiles: ${outside} is outside the project`);
  return globs;
}

/** One `{{> embed }}` or `{{> contextFiles }}`. Its index is the partial's name in the parsed program. */
interface Directive {
  name: 'embed' | 'contextFiles';
  /** `file:line`. */
  place: string;
  /** Handlebars drops the line break after such a tag. */
  isAloneOnLine: boolean;
}

const HELPERS = ['if', 'unless', 'neq'];
const LITERAL_BRACES = 'To write a literal {{, put a backslash before it: \\{{';

/** Parses a prompt, and refuses any name that it could not fill in, even in a branch that is not taken. */
function parseTemplate(
  source: string,
  { file, variables, isEmbedded }: { file: string; variables: string[]; isEmbedded: boolean },
): { program: hbs.AST.Program; directives: Directive[] } {
  const directives: Directive[] = [];
  const known = new Set([...variables, ...HELPERS]);
  const lines = source.split('\n');
  const placeOf = (node: hbs.AST.Node): string => `${file}:${node.loc.start.line}`;

  class Checker extends Handlebars.Visitor {
    override PathExpression(path: hbs.AST.PathExpression): void {
      if (known.has(path.original)) return;
      throw new ConfigurationError(
        `${placeOf(path)}: no such variable "${path.original}". There are ${variables.join(', ')}. ${LITERAL_BRACES}`,
      );
    }

    override BlockStatement(block: hbs.AST.BlockStatement): void {
      // An embedded file may ask whether it was given an argument.
      const [condition] = block.params as hbs.AST.PathExpression[];
      if (isEmbedded && condition?.type === 'PathExpression') known.add(condition.original);
      super.BlockStatement(block);
    }

    override PartialStatement(partial: hbs.AST.PartialStatement): void {
      const path = partial.name as hbs.AST.PathExpression;
      const name = path.original;
      if (name !== 'embed' && name !== 'contextFiles') {
        throw new ConfigurationError(
          `${placeOf(partial)}: no such partial "${name}". There are embed, contextFiles.`,
        );
      }
      const { start, end } = partial.loc;
      const beside = lines[start.line - 1]!.slice(0, start.column) + lines[end.line - 1]!.slice(end.column);
      path.original = String(directives.length);
      directives.push({ name, place: placeOf(partial), isAloneOnLine: beside.trim() === '' });
      this.acceptArray(partial.params);
      if (partial.hash) this.accept(partial.hash);
    }
  }

  const program = parse(source, file);
  new Checker().accept(program);
  return { program, directives };
}

function parse(source: string, file: string): hbs.AST.Program {
  const nulLine = source.split('\n').findIndex((line) => line.includes('\0')) + 1;
  if (nulLine) throw new ConfigurationError(`${file}:${nulLine}: has a NUL character, so it is not text`);
  try {
    return Handlebars.parseWithoutProcessing(source);
  } catch (error) {
    const message = messageOf(error);
    const line = /on line (\d+)/.exec(message)?.[1] ?? (error as { lineNumber?: number }).lineNumber;
    const cause = /^(Parse|Lexical) error/.test(message) ? 'a {{ here starts no valid tag' : message;
    throw new ConfigurationError(`${file}${line ? `:${line}` : ''}: ${cause}. ${LITERAL_BRACES}`);
  }
}
