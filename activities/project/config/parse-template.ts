import Handlebars from 'handlebars';
import { ConfigurationError, messageOf } from '../../../contracts/errors';

/** One `{{> embed }}` or `{{> contextFiles }}`. Its index is the partial's name in the parsed program. */
export interface Directive {
  name: 'embed' | 'contextFiles';
  /** `file:line`. */
  place: string;
  /** Handlebars drops the line break after such a tag. */
  isAloneOnLine: boolean;
}

const HELPERS = ['if', 'unless', 'neq'];
export const LITERAL_BRACES = 'To write a literal {{, put a backslash before it: \\{{';

/** Parses a prompt, and refuses any name that it could not fill in, even in a branch that is not taken. */
export function parseTemplate(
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
