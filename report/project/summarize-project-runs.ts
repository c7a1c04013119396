import { modelLabel } from '../../contracts/model';
import type { UntouchedFailure } from '../../contracts/project/project';
import { CHECK_NAMES, type CheckName, type RunDifference } from '../../contracts/project/scores';
import { addUsage, NO_USAGE, type Usage } from '../../contracts/usage';
import { cutOffWarning } from '../../contracts/warnings';
import { caveatOfState } from '../caveats';
import { groupBy, sum } from '../collections';
import { UNNAMED_MODEL } from '../flatten-result';
import type { OpenProjectRun } from './open-project-run';
import type { ProjectRun, ProjectSummary, StepScore } from './project-summary';

export interface RunTally {
  run: OpenProjectRun;
  scores: StepScore[];
  usage: Usage;
  replayed: boolean;
  failsUntouched: UntouchedFailure[];
}

const COMMAND_OF = { built: 'buildCommand', tests: 'testCommand', served: 'serveCommand' };
/** Added to the spread, so that a few prompts that happen to differ alike still give an interval some width. */
const ASSUMED_DIFFERENCE = 10;

export function summarizeProjectRuns(tallies: RunTally[]): ProjectSummary {
  const runs = tallies.map(describeRun);
  const [first, ...later] = tallies;
  return {
    id: runs.map(({ id }) => id).join('+'),
    mean_score: runs.length === 1 ? (runs[0]?.mean_score ?? null) : null,
    replayed: runs.some(({ replayed }) => replayed),
    usage: runs.map(({ usage }) => usage).reduce(addUsage, NO_USAGE),
    warnings: [
      ...runs.filter(({ scored }) => scored > 0).flatMap(caveatOfState),
      ...runs.flatMap(caveatsOfRun),
      ...runs.flatMap((run, at) => neverPassed(run, tallies[at]!)),
      ...later.flatMap((each) => unlikeRatings(first!, each)),
    ],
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
  const count = (name: CheckName, result: boolean): number =>
    scores.filter(({ checks }) => checks?.[name] === result).length;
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
    checks: Object.fromEntries(
      CHECK_NAMES.map((name) => [name, { passed: count(name, true), failed: count(name, false) }]),
    ) as ProjectRun['checks'],
    distribution: Array.from(
      { length: 10 },
      (_, tens) => points.filter((score) => Math.min(Math.floor(score / 10), 9) === tens).length,
    ),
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

function neverPassed({ id, checks }: ProjectRun, { failsUntouched }: RunTally): string[] {
  return failsUntouched
    .filter((name) => checks[name].passed === 0 && checks[name].failed > 0)
    .map(
      (name) =>
        `${id}: ${COMMAND_OF[name]} failed in every step, and fails without a model's files too. Read its log: the fault may be the project's.`,
    );
}

/** The steps of the same name that both runs scored. */
function pairsOf(baseline: RunTally, other: RunTally): [StepScore, StepScore][] {
  const before = new Map(baseline.scores.map((each) => [each.prompt, each]));
  return other.scores.flatMap((step) => {
    const base = before.get(step.prompt);
    return step.score === null || !base || base.score === null ? [] : [[base, step]];
  });
}

/** The ratings that counted in only one of two steps. */
function countedInOne(pair: StepScore[]): string[] {
  const counted = pair.map(({ ratings }) =>
    ratings.flatMap(({ id, state }) => (state === 'executed' ? id : [])),
  );
  return counted.flat().filter((id) => !counted.every((ids) => ids.includes(id)));
}

function unlikeRatings(baseline: RunTally, other: RunTally): string[] {
  const both = [baseline, other].map(({ run }) => run.record.shape.id).join(' and ');
  const raters = [baseline, other].flatMap(({ run }) =>
    run.request ? modelLabel(run.request.rating_model) : [],
  );
  const ids = [...new Set(pairsOf(baseline, other).flatMap(countedInOne))];
  return [
    ...(new Set(raters).size > 1
      ? [`${both} have different rating models, ${raters.join(' and ')}. Give both the same --rating-model.`]
      : []),
    ...(ids.length > 0
      ? [`${both} skipped different ratings, and a skipped rating costs nothing: ${ids.join(', ')}.`]
      : []),
  ];
}

function differenceOf(baseline: RunTally, other: RunTally): RunDifference {
  const pairs = pairsOf(baseline, other);
  const changeOf = ([base, step]: [StepScore, StepScore]): number => step.score! - base.score!;
  const changes = pairs.map(changeOf);
  // The steps of one prompt build on each other, so they are one draw.
  const prompts = groupBy(pairs, ([{ prompt, step }]) =>
    step === null ? prompt : prompt.replace(/\d+$/, ''),
  );
  const [mean, reach] = [meanOf(changes), reachOfMean([...prompts.values()].map((own) => own.map(changeOf)))];
  const end = (side: number): number | null =>
    reach === null ? null : meanOf([Math.max(-100, Math.min(100, mean! + side * reach))]);
  return {
    run: other.run.record.shape.id,
    baseline: baseline.run.record.shape.id,
    steps: pairs.length,
    better: changes.filter((change) => change > 0).length,
    worse: changes.filter((change) => change < 0).length,
    rated_differently: pairs.filter((pair) => countedInOne(pair).length > 0).length,
    mean_difference: mean,
    low: end(-1),
    high: end(1),
  };
}

/** Half the width of Student's 95% interval, with a standard error that is robust to these clusters. */
function reachOfMean(clusters: number[][]): number | null {
  const [all, freedom] = [clusters.flat(), clusters.length - 1];
  if (freedom < 1) return null;
  const mean = sum(all, (value) => value) / all.length;
  const squares = sum(clusters, (own) => sum(own, (value) => value - mean) ** 2) + ASSUMED_DIFFERENCE ** 2;
  // Beyond the table, the expansion is within 0.01.
  const t =
    [12.706, 4.303, 3.182, 2.776, 2.571, 2.447][freedom - 1] ?? 1.96 + 2.372 / freedom + 2.823 / freedom ** 2;
  return (t * Math.sqrt((squares * clusters.length) / freedom)) / all.length;
}
