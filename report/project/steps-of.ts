import type { StepResult } from '../../contracts/project/project';
import { checksOf } from '../../contracts/project/scores';
import type { RunResult } from '../../contracts/result';
import { requestOf, type OpenProjectRun } from './open-project-run';
import type { StepScore } from './project-summary';

export interface Step {
  score: StepScore;
  text: string | null;
  /** Null if it is unscored. */
  work: StepResult | null;
}

/** Every step of a run's prompt, also those that were never reached. */
export function stepsOf(run: OpenProjectRun, index: number, result: RunResult<StepResult> | null): Step[] {
  const { id, problem_count } = run.record.shape;
  const listed = run.manifest?.prompts.length === problem_count ? run.manifest.prompts[index] : undefined;
  const planned = (requestOf(result) ?? listed)?.steps ?? [
    { name: `(prompt ${index + 1})`, step: null, text: null },
  ];
  const reason = result
    ? (result.reason ?? result.error?.message ?? 'The prompt ended before this step.')
    : 'This prompt has not finished.';
  return planned.map(({ name, step, text }) => {
    const work = result?.data_trail.find(({ prompt }) => prompt === name) ?? null;
    const test = work?.check.test;
    const calls =
      result?.calls.filter(
        ({ turn }) => turn.startsWith(`${name}/generate#`) || turn.startsWith(`${name}/repair-`),
      ) ?? [];
    const cut_off = calls.filter(({ flags }) => flags.includes('cut_off')).length;
    const score: StepScore = {
      run: id,
      prompt: name,
      step,
      score: work?.score ?? null,
      build: work?.build ?? null,
      repair_attempts: work?.repair_attempts ?? null,
      tests: test ? (test.success ? 'passed' : 'failed') : null,
      test_repair_attempts: work?.test_repair_attempts ?? null,
      checks: work && checksOf(work.check),
      categories: work?.categories ?? [],
      ratings: work?.ratings ?? [],
      reason: work ? null : reason,
      ...(!work && calls.length > 0 && { undecided: true }),
      ...(cut_off > 0 && { cut_off }),
    };
    return { score, text: work?.prompt_text ?? text, work };
  });
}
