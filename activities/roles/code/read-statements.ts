import { PythonScanner } from './python-scanner';

/** A top-level statement, with its body and the comments and decorators above it. */
export interface Statement {
  text: string;
  /** Its text without comments and the contents of strings. */
  code: string;
  kind: 'import' | 'definition' | 'assignment' | 'other';
  /** The names that it defines. */
  names: string[];
  /** False if it ends within a string or bracket, or where a body should start. */
  isComplete: boolean;
}

const NAME = /[\p{L}_][\p{L}\d_]*/gu;
const MAX_HEAD_CHARACTERS = 2000;

export function readStatements(lines: string[]): Statement[] {
  const scanner = new PythonScanner();
  const groups: { text: string[]; code: string[]; hasHead: boolean }[] = [];
  for (const line of lines) {
    const isAtMargin = !scanner.isOpen && /^[^\s#]/.test(line) && !/^(else|elif|except|finally)\b/.test(line);
    if (groups.length === 0 || (isAtMargin && groups.at(-1)!.hasHead))
      groups.push({ text: [], code: [], hasHead: false });
    const group = groups.at(-1)!;
    group.hasHead ||= isAtMargin && !line.startsWith('@');
    group.text.push(line);
    const code = scanner.scan(line).trimEnd();
    if (code !== '') group.code.push(code);
  }
  return groups.map((group, index) => {
    const code = group.code.join('\n');
    const isComplete = !code.endsWith(':') && !(scanner.isOpen && index === groups.length - 1);
    return { text: group.text.join('\n').trimEnd(), code, isComplete, ...classify(code) };
  });
}

function classify(code: string): Pick<Statement, 'kind' | 'names'> {
  const head = code.slice(0, MAX_HEAD_CHARACTERS);
  if (/^(import|from) /.test(head)) {
    const imported = head.slice(head.search(/\bimport\b/) + 'import'.length).split(',');
    return {
      kind: 'import',
      names: imported.flatMap((part) => part.split(' as ').at(-1)!.match(NAME)?.[0] ?? []),
    };
  }
  const defined = /^(?:async +)?(?:def|class) +([\p{L}\d_]+)/mu.exec(head)?.[1];
  if (defined) return { kind: 'definition', names: [defined] };
  const targets = /^([\p{L}\d_, ]+)(?::[^=\n]+)?=(?!=)/u.exec(head)?.[1];
  return targets ? { kind: 'assignment', names: targets.match(NAME) ?? [] } : { kind: 'other', names: [] };
}

/** The names that a statement reads from outside itself, as near as can be told without parsing it. */
export function freeNames({ code, kind }: Statement): string[] {
  if (kind === 'import') return [];
  const names = new Set(code.match(/(?<![\p{L}\d_.])[\p{L}_][\p{L}\d_]*/gu));
  const bindings = [
    /^[ \t]+(\w[\w, ]{0,200})(?::[^=\n]{1,200})?=(?!=)/gm,
    /\bfor ([\w, ()]{1,200}?) in\b/g,
    /\b(?:def|class|import|as) (\w+)/g,
    /\bdef \w+\(([^)]{0,1000})/g,
  ];
  const declaredGlobal = new Set(
    code
      .match(/\bglobal .*/g)
      ?.join(' ')
      .match(NAME),
  );
  for (const binding of bindings) {
    for (const [, targets = ''] of code.matchAll(binding)) {
      for (const name of targets.replace(/[:=][^,[]*(\[[^\]]*\]+)?/g, '').match(NAME) ?? []) {
        if (!declaredGlobal.has(name)) names.delete(name);
      }
    }
  }
  return [...names];
}
