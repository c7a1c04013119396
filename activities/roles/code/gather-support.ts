import { isCorrection, type ReadBlock, TARGET_NAMES } from './choose-blocks';
import { freeNames, type Statement } from './read-statements';

const CALLS_TARGET = /\b(solution|function_to_test)\(/;

/**
 * The statements of other blocks that the chosen ones need: imports, helpers and constants.
 * Examples of use and superseded definitions of `solution` are never among them.
 */
export function gatherSupport(blocks: ReadBlock[], chosen: Set<ReadBlock>): Set<Statement> {
  const own = [...chosen].flatMap((block) => block.statements);
  const defined = new Set([...TARGET_NAMES, ...own.flatMap(({ names }) => names)]);
  const providers = new Map<string, Statement[]>();
  const wanted: Statement[] = [];
  let isPastChosen = false;

  for (const block of blocks) {
    isPastChosen ||= chosen.has(block);
    if (chosen.has(block) || !block.isPython) continue;
    const isDraft = block.statements.some(
      ({ kind, names }) => kind !== 'import' && names.some((name) => TARGET_NAMES.includes(name)),
    );
    const isExample = block.statements.some(
      ({ kind, code }) => kind !== 'definition' && CALLS_TARGET.test(code),
    );
    const isPreamble = !isPastChosen && !isDraft && !isExample;
    const isOnlyImports = block.statements.every(({ kind }) => kind === 'import');
    for (const statement of block.statements) {
      const { kind, names, code, isComplete } = statement;
      if (!isComplete || (kind !== 'definition' && (CALLS_TARGET.test(code) || (isExample && !isDraft))))
        continue;
      if (names.some((name) => TARGET_NAMES.includes(name))) continue;
      for (const name of names) providers.set(name, [statement]);
      // `table[0] = 1`, or a loop that fills a table, belongs with the table.
      if (kind === 'other' && isPreamble) {
        for (const [, name] of code.matchAll(/^[ \t]*(\w+)[[.]/gm)) providers.get(name!)?.push(statement);
      }
      const isSetting = /^sys\.setrecursionlimit\(|^from \S+ import \*|^from __future__ /.test(code);
      const replacesHelper =
        isPastChosen && !isDraft && kind === 'definition' && defined.has(names[0]!) && isCorrection(block);
      if ((isPreamble && (isSetting || isOnlyImports)) || replacesHelper) wanted.push(statement);
    }
  }

  const support = new Set(wanted);
  if (providers.size === 0) return support;
  // The queue grows as it is read, to reach the helpers of helpers.
  const queue = [...own, ...wanted];
  for (const statement of queue) {
    for (const name of freeNames(statement)) {
      if (defined.has(name)) continue;
      defined.add(name);
      for (const provider of providers.get(name) ?? []) {
        if (!support.has(provider)) queue.push(provider);
        support.add(provider);
      }
    }
  }
  return support;
}
