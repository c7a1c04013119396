import type { Block } from './find-blocks';
import { freeNames, type Statement } from './read-statements';

export interface ReadBlock extends Block {
  statements: Statement[];
}

export const TARGET_NAMES = ['solution', 'function_to_test'];

const CORRECTED =
  /\b(correct|corrected|fix|fixed|fixes|updated?|revised|final|improved|new|replace|instead)\b/i;
const SUPERSEDED =
  /\b(original|old|previous|buggy|incorrect|wrong|broken|failing)( \w+)? (code|version|solution|implementation|attempt|function|tests?|suite)\b|^\W*before\W*$/i;
const DEMO_NAME = /^(main$|check$|demo|example|(run_)?tests?(_|$)|Test)|Tests?$/;
const PLACEHOLDER = /:\s+(?:""\s+)?(?:pass|\.\.\.|""|raise NotImplementedError.{0,200})$/;

export const isCorrection = ({ introduction }: Pick<Block, 'introduction'>): boolean =>
  CORRECTED.test(introduction);
export const isQuotedAsOld = (block: Pick<Block, 'introduction'>): boolean =>
  SUPERSEDED.test(block.introduction) && !isCorrection(block);

/** Finding an excerpt takes a pass over the earlier code, so only so many blocks of a reply get one. */
export const MOST_EXCERPT_SEARCHES = 50;

/** The lines without indentation or gaps, and with a line break on both sides of each. */
export function bareLines(code: string): string {
  const lines = code.split('\n').map((line) => line.trim());
  return `\n${lines.filter(Boolean).join('\n')}\n`;
}

/** Whether the first is some of the second's lines in a row. Both come from `bareLines`. */
export const isPartOf = (bare: string, other: string): boolean => bare !== other && other.includes(bare);

function targetOf(block: ReadBlock, name = 'solution'): Statement | undefined {
  // Contest problems ask for the function as a method of `Solution`.
  const isMethod = ({ names, code }: Statement): boolean =>
    names.includes('Solution') && [...code.matchAll(/^[ \t]+def (\w+)/gm)].some(([, own]) => own === name);
  return block.statements.findLast(
    (each) => each.kind !== 'import' && (each.names.includes(name) || isMethod(each)),
  );
}

function testsOf(block: ReadBlock): Statement[] {
  return block.statements.filter(
    ({ kind, code }) =>
      kind === 'definition' &&
      (/^class /m.test(code)
        ? /TestCase\b|^[ \t]+(async )?def test/m.test(code)
        : /^(async )?def test\w*\((?!self\b)/m.test(code)),
  );
}

/** The model's final version of `solution`: later blocks win, unless they only sketch or quote it. */
export function chooseSolution(blocks: ReadBlock[], name = 'solution'): ReadBlock[] {
  const block =
    finalVersion(name, blocks) ?? finalVersion('solution', blocks) ?? finalVersion(mainName(blocks), blocks);
  return block ? [block] : chooseAny(blocks);
}

/** Where the function has another name, as in a benchmark: the longest definition that is no test or demo. */
function mainName(blocks: ReadBlock[]): string {
  const definitions = blocks
    .filter(({ isPython }) => isPython)
    .flatMap(({ statements }) => statements.filter(({ kind }) => kind === 'definition'))
    .filter(({ names, code }) => !DEMO_NAME.test(names[0]!) && !/^class .*TestCase\b/.test(code));
  // A helper is one that another definition names.
  const uses = new Set(
    definitions.flatMap((definition) => freeNames(definition).filter((name) => name !== definition.names[0])),
  );
  const weight = ({ names, text }: Statement): number => (uses.has(names[0]!) ? 0 : text.length);
  return definitions.sort((one, other) => weight(other) - weight(one))[0]?.names[0] ?? '';
}

function finalVersion(name: string, blocks: ReadBlock[]): ReadBlock | undefined {
  let best: { block: ReadBlock; target: Statement; rank: number } | undefined;
  for (const block of blocks) {
    const target = targetOf(block, name);
    if (!target) continue;
    const lines = target.code.split('\n');
    const isSketch =
      (lines.length <= 3 && PLACEHOLDER.test(target.code)) || lines.some((line) => line.trim() === '...');
    const isExcerpt =
      best !== undefined &&
      best.target.code.length > target.code.length &&
      best.target.code.startsWith(target.code) &&
      !isCorrection(block);
    // An example may keep a result in a variable of that name.
    const isResult =
      target.kind === 'assignment' &&
      /^[^=]*= *[\w.]+\(/.test(target.code) &&
      !block.statements.some(({ kind }) => kind === 'definition');
    const rank = rankOf([
      block.isPython,
      !isSketch,
      !isResult,
      target.isComplete,
      !isExcerpt,
      !isQuotedAsOld(block),
    ]);
    if (!best || rank >= best.rank) best = { block, target, rank };
  }
  return best?.block;
}

/** Every block of tests, except those that a later block replaces. */
export function chooseTests(blocks: ReadBlock[]): ReadBlock[] {
  const suites = blocks
    .map((block) => ({ block, tests: testsOf(block) }))
    .filter(({ tests }) => tests.length > 0);
  const rank = ({ block, tests }: (typeof suites)[number]): number =>
    rankOf([
      block.isPython,
      tests.some(({ code }) => /\bdef test/.test(code)),
      !isQuotedAsOld(block),
      !targetOf(block),
    ]);
  const bestRank = suites.reduce((highest, suite) => Math.max(highest, rank(suite)), 0);
  const chosen: ReadBlock[] = [];
  const laterNames = new Set<string>();
  for (const { block, tests } of suites.filter((suite) => rank(suite) === bestRank).reverse()) {
    const names = tests.flatMap((test) => test.names);
    if (names.every((name) => laterNames.has(name))) continue;
    for (const name of names) laterNames.add(name);
    chosen.push(block);
    const isWholeFile = block.statements.some(({ kind }) => kind === 'import');
    if (isWholeFile && isCorrection(block)) break;
  }
  return chosen.length > 0 ? chosen : chooseAny(blocks);
}

/** With nothing of the wanted kind, the longest Python block, so that the verdict can say what is wrong with it. */
function chooseAny(blocks: ReadBlock[]): ReadBlock[] {
  const weight = ({ statements }: ReadBlock): number =>
    statements.reduce((sum, { kind, text }) => sum + (kind === 'definition' ? text.length : 0), 0);
  const weighed = blocks
    .filter(({ isPython }) => isPython)
    .map((block) => ({ block, weight: weight(block) }));
  return weighed.length > 0
    ? [weighed.reduce((best, next) => (next.weight > best.weight ? next : best)).block]
    : [];
}

/** Earlier merits outweigh all later ones. */
export function rankOf(merits: boolean[]): number {
  return merits.reduce((rank, merit) => rank * 2 + Number(merit), 0);
}
