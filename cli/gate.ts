import { sum } from '../report/collections';
import type { ProjectSummary } from '../report/project/project-summary';
import type { Summary } from '../report/summary';
import { formatPercent } from './output/format-summary';

/** Shares from 0 to 1. */
export interface Gate {
  failUnder?: number;
  minScored?: number;
}

const DEFAULT_MIN_SCORED = 0.8;
/** So that a rate which equals the threshold is not put under it by binary fractions. */
const ROUNDING = 1e-12;

const bar = (flag: string, share: number): string => `${flag} ${Number((share * 100).toFixed(6))}%`;

/** Why the models do not get through the gate, as sentences. What is undecided counts as failed. */
export function shortfallsOf({ sources, models, pooled, map }: Summary, gate: Gate): string[] {
  const { failUnder } = gate;
  const ofModels = models.flatMap(({ model, planned, chosen, all: { within_attempts: rate } }) => {
    const overall = chosen > 0 && pooled.find((each) => each.model === model);
    if (overall) {
      const scored = sum(map, (cell) => (cell.model === model ? cell.evaluations : 0));
      // The value leaves the undecided out, and aimed choices can flatter it.
      const isUnder = failUnder !== undefined && overall.low < failUnder - ROUNDING;
      const shortfall = `${model} passes ${formatPercent(overall.value)} over all cells, by the pooled model. Its interval reaches down to ${formatPercent(overall.low)}, which is under ${bar('--fail-under', failUnder ?? 0)}.`;
      return [...(isUnder ? [shortfall] : []), ...tooFewScored(model, scored, planned, 'evaluations', gate)];
    }
    if (!rate && failUnder !== undefined)
      return [`${model} has no scored evaluation, so it does not meet ${bar('--fail-under', failUnder)}.`];
    const { passed = 0, scored = 0, undecided = 0 } = rate ?? {};
    const shortfalls = tooFewScored(model, scored, planned, 'evaluations', gate);
    const value = passed / (scored + undecided);
    if (failUnder === undefined || value >= failUnder - ROUNDING) return shortfalls;
    const remark = undecided > 0 ? `, with ${undecided} undecided counted as failed` : '';
    return [
      `${model} passed ${passed} of ${scored + undecided} within the attempts (${formatPercent(value)}${remark}), which is under ${bar('--fail-under', failUnder)}.`,
      ...shortfalls,
    ];
  });
  return [...ofModels, ...notEnded(sources, gate)];
}

export function projectShortfallsOf({ runs }: ProjectSummary, gate: Gate): string[] {
  const { failUnder } = gate;
  const ofRuns = runs.flatMap(({ id, mean_score, scored, undecided, steps }) => {
    if (mean_score === null && failUnder !== undefined)
      return [`${id} has no scored step, so it does not meet ${bar('--fail-under', failUnder)}.`];
    const shortfalls = tooFewScored(id, scored, steps, 'steps', gate);
    const least = Number((((mean_score ?? 0) * scored) / (scored + undecided)).toFixed(2));
    if (failUnder === undefined || least / 100 >= failUnder - ROUNDING) return shortfalls;
    const remark = undecided > 0 ? `, with ${undecided} undecided counted as 0` : '';
    return [
      `${id} has a mean score of ${least}${remark}, which is under ${bar('--fail-under', failUnder)}.`,
      ...shortfalls,
    ];
  });
  return [...ofRuns, ...notEnded(runs, gate)];
}

/** Only a wrong answer needs further calls, so the work in flight holds more than its share of failures. */
function notEnded(work: { id: string; state: string }[], { failUnder }: Gate): string[] {
  if (failUnder === undefined) return [];
  return work
    .filter(({ state }) => state === 'unfinished')
    .map(
      ({ id }) =>
        `${id} has not ended, so it does not meet ${bar('--fail-under', failUnder)}. Let it finish, or cancel it.`,
    );
}

function tooFewScored(
  name: string,
  scored: number,
  all: number,
  unit: string,
  { failUnder, minScored }: Gate,
): string[] {
  const least = minScored ?? (failUnder === undefined ? 0 : DEFAULT_MIN_SCORED);
  if (scored / all >= least - ROUNDING) return [];
  return [`${name} is scored on ${scored} of ${all} ${unit}, which is under ${bar('--min-scored', least)}.`];
}
