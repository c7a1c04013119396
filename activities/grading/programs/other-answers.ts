import type { Case, Comparing, ProgramAndCases } from '../../../contracts/program';
import type { Caveat } from '../../../contracts/study/caveats';
import type { Grading } from '../grading';
import { firstDifference } from './compare-output';
import { hasSucceeded, withBuilt } from './run-program';

const MOST_EXTRA_BYTES = 2 ** 20;
const LOOSER_WAYS: [Caveat, Comparing][] = [
  ['other_case', { ignore_case: true }],
  ['other_spacing', { by_tokens: true }],
  ['other_digits', { tolerance: 1e-6 }],
];

/**
 * How the outputs of a program that is known to be accepted differ from the expected ones. Empty if they do not, or
 * if it is no evidence, since it crashes or prints nothing.
 */
export function findOtherAnswers(
  grading: Grading,
  program: ProgramAndCases & { cases: Case[] },
): Promise<Caveat[]> {
  return withBuilt(grading, program, async (build, runOn) => {
    const found = new Set<Caveat>();
    for (const { input, output } of hasSucceeded(build) ? program.cases : []) {
      const run = await runOn(input, 4 * Buffer.byteLength(output) + MOST_EXTRA_BYTES);
      const passesWith = (more: Comparing): boolean =>
        firstDifference(run.output, output, { ...program, ...more }) === null;
      if (hasSucceeded(run) && passesWith({})) continue;
      if (!hasSucceeded(run) || !run.output.trim()) return [];
      found.add(LOOSER_WAYS.find(([, way]) => passesWith(way))?.[0] ?? 'several_answers');
    }
    return [...found];
  });
}
