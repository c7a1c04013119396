import type { Case, Comparing, ProgramAndCases } from '../../../contracts/program';
import type { Caveat } from '../../../contracts/study/caveats';
import { CannotJudge } from '../../sandbox/sandbox-error';
import type { Grading } from '../grading';
import { checkOutput } from './checker';
import { firstDifference } from './compare-output';
import { mostOutputBytes } from './judge-program';
import { hasSucceeded, withBuilt } from './run-program';

const LOOSER_WAYS: [Caveat, Comparing][] = [
  ['other_case', { ignore_case: true }],
  ['other_spacing', { by_tokens: true }],
  ['other_digits', { tolerance: 1e-6 }],
];

/**
 * Why the outputs of a program that is known to be accepted do not pass. Empty if they do, or if it is no evidence,
 * since it crashes or prints nothing. Throws if the checker gives no answer on one of them.
 */
export function findOtherAnswers(
  grading: Grading,
  program: ProgramAndCases & { cases: Case[] },
): Promise<Caveat[]> {
  return withBuilt(grading, program, async (build, runOn) => {
    const found = new Set<Caveat>();
    for (const given of hasSucceeded(build) ? program.cases : []) {
      const run = await runOn(given.input, mostOutputBytes(given, program));
      if (!hasSucceeded(run) || (!run.output.trim() && given.output.trim())) return [];
      const caveat = program.checker
        ? await askChecker(grading, program.checker, given, run.output)
        : compare(run.output, given.output, program);
      if (caveat) found.add(caveat);
    }
    return [...found];
  });
}

function compare(output: string, expected: string, comparing: Comparing): Caveat | null {
  const passesWith = (more: Comparing): boolean =>
    firstDifference(output, expected, { ...comparing, ...more }) === null;
  if (passesWith({})) return null;
  return LOOSER_WAYS.find(([, way]) => passesWith(way))?.[0] ?? 'several_answers';
}

async function askChecker(
  grading: Grading,
  checker: string,
  given: Case,
  output: string,
): Promise<Caveat | null> {
  const { outcome, action } = await checkOutput(grading, checker, given, output);
  if (outcome === 'right') return null;
  if (outcome === 'wrong') return 'checker_rejects';
  throw new CannotJudge(`On the output of a solution that the file accepts, the checker ${action}.`);
}
