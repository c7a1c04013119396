import type { RunDifference } from './project-summary';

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
