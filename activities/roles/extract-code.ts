import type { SolutionForm } from '../../contracts/role-call';
import { chooseSolution, chooseTests } from './code/choose-blocks';
import { chooseProgram } from './code/choose-program';
import { completeBody } from './code/complete-body';
import { findBlocks } from './code/find-blocks';
import { gatherSupport } from './code/gather-support';
import { readStatements, type Statement } from './code/read-statements';
import { stripReasoning, withoutLastTokens } from './strip-reasoning';

/** The code that a reply offers as its answer, or '' if it has none. Code is chosen, never repaired. */
export function extractCode(response: string, kind: 'solution' | 'tests', form?: SolutionForm): string {
  const answer = stripReasoning(response);
  if (!form) return extractPython(answer, kind);
  const text = withoutLastTokens(answer);
  if ('program' in form) return withoutLastTokens(chooseProgram(text, form.program));
  const code = extractPython(answer, kind, form.entry_point);
  if (!form.completes) return code;
  const defines = new RegExp(
    `^((async )?def (${form.entry_point}|solution)\\b|(${form.entry_point}|solution) *= *lambda)`,
    'm',
  );
  const statements = readStatements(code.split('\n'));
  const isWhole =
    statements.some((each) => each.isComplete && defines.test(each.code)) &&
    !statements.some((each) => /^return\b/.test(each.code));
  return isWhole ? code : (completeBody(text, form.completes) ?? code);
}

function extractPython(answer: string, kind: 'solution' | 'tests', name?: string): string {
  const blocks = findBlocks(answer).map((block) => {
    // A template's end token may come before a fence that closes the block.
    const lines = withoutLastTokens(block.lines.join('\n')).split('\n');
    return { ...block, lines, statements: readStatements(lines) };
  });
  const chosen = new Set(kind === 'solution' ? chooseSolution(blocks, name) : chooseTests(blocks));
  const support = gatherSupport(blocks, chosen);
  const isImport = (statement: Statement): boolean => statement.kind === 'import';

  const imports = blocks
    .flatMap((block) => block.statements)
    .filter((statement) => support.has(statement) && isImport(statement));
  const rest = blocks.flatMap((block) =>
    chosen.has(block)
      ? block.lines.join('\n')
      : block.statements
          .filter((statement) => support.has(statement) && !isImport(statement))
          .map(({ text }) => text),
  );
  const parts = [imports.map(({ text }) => text).join('\n'), ...rest].filter(Boolean);
  return parts.length > 1 ? hoistFutureImports(parts.join('\n\n')) : (parts[0] ?? '');
}

/** Python wants these first, and joining blocks must not break code that was right. */
function hoistFutureImports(code: string): string {
  const future = /^from __future__ import [\w, ]+\n/gm;
  return (code.match(future) ?? []).join('') + code.replace(future, '');
}
