import { modelLabel } from '../../contracts/model';
import type { RunDifference } from '../../contracts/project/scores';
import { addUsage, NO_USAGE, type Usage } from '../../contracts/usage';
import { cutOffWarning } from '../../contracts/warnings';
import { sum } from '../collections';
import { UNNAMED_MODEL } from '../flatten-result';
import type { OpenProjectRun } from './open-project-run';
import type { ProjectRun, ProjectSummary, StepScore } from './project-summary';

export interface RunTally {
  run: OpenProjectRun;
  scores: StepScore[];
  usage: Usage;
  replayed: boolean;
}

export function summarizeProjectRuns(tallies: RunTally[]): ProjectSummary {
  const runs = tallies.map(describeRun);
  const [first, ...later] = tallies;
  return {
    id: runs.map(({ id }) => id).join('+'),
    mean_score: runs.length === 1 ? (runs[0]?.mean_score ?? null) : null,
    replayed: runs.some(({ replayed }) => replayed),
    usage: runs.map(({ usage }) => usage).reduce(addUsage, NO_USAGE),
    warnings: runs.flatMap(caveatsOfRun),
    runs,
    differences: first ? later.map((each) => differenceOf(first, each)) : [],
    results: tallies.flatMap(({ scores }) => scores),
  };
}

function meanOf(values: number[]): number | null {
  return values.length > 0 ? Math.round((sum(values, (value) => value) / values.length) * 100) / 100 : null;
}

function describeRun({ run: { record, request }, scores, usage, replayed }: RunTally): ProjectRun {
  const state = record.ending?.state ?? 'running';
  const points = scores.flatMap(({ score }) => score ?? []);
  return {
    id: record.shape.id,
    state: state === 'running' || state === 'paused' ? 'unfinished' : state,
    started_at: record.started_at,
    model: record.models[0] ?? UNNAMED_MODEL,
    rating_model: request && modelLabel(request.rating_model),
    environment_id: request?.environment_id ?? null,
    display_name: request?.display_name ?? null,
    steps: scores.length,
    scored: points.length,
    undecided: scores.filter(({ undecided }) => undecided).length,
    cut_off: sum(scores, ({ cut_off = 0 }) => cut_off),
    built: scores.filter(({ build }) => build === 'success').length,
    mean_score: meanOf(points),
    replayed,
    usage,
  };
}

/** Only a step that fails needs a repair, so those that a fault ends are more often the bad ones. */
function caveatsOfRun({ id, model, mean_score, scored, undecided, cut_off }: ProjectRun): string[] {
  const caveats = cutOffWarning(model, cut_off);
  if (undecided === 0 || mean_score === null) return caveats;
  const [low, high] = [0, 100].map((score) =>
    ((mean_score * scored + score * undecided) / (scored + undecided)).toFixed(1),
  );
  return [
    ...caveats,
    `${id}: ${undecided} of its steps ended in a fault after their files were written. With them, its mean score is between ${low} and ${high}.`,
  ];
}

function differenceOf(baseline: RunTally, other: RunTally): RunDifference {
  const before = new Map(baseline.scores.map((each) => [each.prompt, each]));
  const pairs = other.scores.flatMap((step) => {
    const base = before.get(step.prompt);
    if (step.score === null || !base || base.score === null) return [];
    return [{ change: step.score - base.score, isAlike: countedIn(step) === countedIn(base) }];
  });
  return {
    run: other.run.record.shape.id,
    baseline: baseline.run.record.shape.id,
    steps: pairs.length,
    better: pairs.filter(({ change }) => change > 0).length,
    worse: pairs.filter(({ change }) => change < 0).length,
    rated_differently: pairs.filter(({ isAlike }) => !isAlike).length,
    mean_difference: meanOf(pairs.map(({ change }) => change)),
  };
}

function countedIn({ ratings }: StepScore): string {
  return JSON.stringify(ratings.flatMap(({ id, state }) => (state === 'executed' ? id : [])).sort());
}
