import type { RatingOutcome } from './project';

export type Deduction = Extract<RatingOutcome, { state: 'executed' }>;

/** The ratings that found fault, the dearest first. One can cost nothing, if its category was at 0 already. */
export function deductionsOf(ratings: RatingOutcome[]): Deduction[] {
  return ratings
    .filter((rating): rating is Deduction => rating.state === 'executed' && rating.coefficient < 1)
    .sort((a, b) => b.points_lost - a.points_lost);
}

export function describeDifference(difference: RunDifference): string {
  const { run, baseline, steps, better, worse, rated_differently, mean_difference: mean } = difference;
  if (mean === null) return `${run} and ${baseline} have no scored step in common.`;
  const amount = mean === 0 ? 'the same as' : `${Math.abs(mean)} points ${mean > 0 ? 'above' : 'below'}`;
  const caveat =
    rated_differently > 0
      ? ` In ${rated_differently} of them, a rating counted in only one of the runs.`
      : '';
  return (
    `On the ${steps === 1 ? 'one step' : `${steps} steps`} that both scored, ${run} averages ${amount} ${baseline}: ` +
    `${better} higher, ${worse} lower, ${steps - better - worse} equal.${caveat}`
  );
}

/** A later run against the first, over the steps of the same name that both scored. */
export interface RunDifference {
  run: string;
  baseline: string;
  steps: number;
  better: number;
  worse: number;
  /** Steps among them in which a rating counted in only one of the runs. */
  rated_differently: number;
  mean_difference: number | null;
}
