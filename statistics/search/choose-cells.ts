import { total } from '../../contracts/collections';
import { digestOf } from '../../contracts/digest';
import type { RunErrorKind } from '../../contracts/errors';
import type { Choice, SearchGoal, Space } from '../../contracts/search/search';
import type { Quantity, Target } from './belief';
import { chanceOf, density, meanChanceOf, shareBelow, type Normal } from './mixture';
import { PooledModel, type CellCount } from './pooled-model';
import { cellsOf, chanceOverAll, standingsOf, weakLine, weakSpotsOf } from './read-model';

/** Targeted choices alone can neglect the map and the overall rate, so one in this many is the least tried cell. */
const LEAST_TRIED_EVERY = 16;
/** How many weak spots are confirmed, on how many fresh problems each, and within what share of the evaluations. */
const SPOTS_CONFIRMED = 3;
const FRESH_PROBLEMS = 8;
const SHARE_FOR_CONFIRMING = 0.15;
/** An answer is settled if no part of it has this chance of being off by this much, as a logit. */
const SETTLED = { chance: 0.05, margin: 0.4 };
const LEAST_EVALUATIONS = 20;
/** Where nearly every problem passes, or nearly none, which subject is the weakest is no finding. */
const EXTREME = 0.1;
const UNSCORED_BEFORE_LEAVING = 3;
const SHORTLIST = 100;
/**
 * Targeted choices retry the unlucky cells and leave the lucky ones, which flatters the overall rate. So before a search
 * stops early, it tops up the least tried cells until that rate's interval is no wider than this.
 */
const WIDEST_OVERALL = 0.1;
/** These say nothing of a cell: any other would have met them too. */
const OUTAGES: unknown[] = ['provider_unavailable', 'sandbox'] satisfies RunErrorKind[];

/** Whether an evaluation passed. It is null if unscored, and undefined until it ends. */
export type Pass = boolean | 'outage' | null | undefined;

export interface SearchState {
  space: Space;
  goal: SearchGoal;
  seed: number;
  evaluations: number;
  /** Every problem so far, with how it went for each model. */
  problems: (Choice & { passes: Pass[] })[];
  modelCount: number;
}

export interface NextCells {
  /** Fewer than were asked for if no more would help, as things stand. */
  choices: Choice[];
  /** One for each model, before the problems in flight. */
  weakest: number[][];
  /** True if every cell has been left. */
  isDeadEnd: boolean;
}

interface Questions {
  quantities: Quantity[];
  line: number;
  areSubjects: boolean;
}

interface Entrant {
  model: PooledModel;
  /** False for a cell that is left. */
  isOpen: boolean[];
  questions: Questions;
}

export const isOutage = (cause: unknown): boolean => OUTAGES.includes(cause);

/** Whether a cell has given so many unscored evaluations that it is left. */
export function isLeft(scored: number, unscored: number): boolean {
  return unscored >= UNSCORED_BEFORE_LEAVING && unscored > 2 * scored;
}

/** Chooses the cells whose results would reduce the uncertainty most. Problems in flight count as already measured. */
export function chooseCells(state: SearchState, wanted: number): NextCells {
  const { space, goal, seed, evaluations, problems, modelCount } = state;
  const cells = Array.from({ length: space.subjects.length * space.levels.length }, (_, cell) => cell);
  const [counts, unscored] = [
    Array.from({ length: modelCount }, () => cells.map((): CellCount => ({ passed: 0, scored: 0 }))),
    Array.from({ length: modelCount }, () => cells.map(() => 0)),
  ];
  for (const { cell, passes } of problems) {
    passes.forEach((hasPassed, model) => {
      if (hasPassed === null) unscored[model]![cell]!++;
      else if (typeof hasPassed === 'boolean')
        counts[model]![cell] = {
          passed: counts[model]![cell]!.passed + Number(hasPassed),
          scored: counts[model]![cell]!.scored + 1,
        };
    });
  }
  const entrants = counts.map((own, index): Entrant => {
    const model = new PooledModel(space, own);
    const isOpen = cells.map((cell) => !isLeft(own[cell]!.scored, unscored[index]![cell]!));
    return {
      model,
      isOpen,
      questions: questionsOf(model, goal, isOpen),
    };
  });
  const spots = entrants.map(({ model }) => weakSpotsOf(model));
  const isSettled = entrants.every(({ model, questions }) => {
    const scored = total(model.counts.map((count) => count.scored));
    return scored >= Math.max(LEAST_EVALUATIONS, 2 * space.subjects.length) && isAnswered(model, questions);
  });
  problems.forEach(({ cell, passes }) =>
    entrants.forEach(({ model }, index) => passes[index] === undefined && expect(model, cell)),
  );

  // Each model's weakest spot comes before any model's second.
  const toConfirm = Array.from({ length: SPOTS_CONFIRMED }, (_, rank) =>
    spots.flatMap((own, index) => {
      const spot = own[rank];
      const cell = spot && cellsOf(entrants[index]!.model, spot.subject)[spot.level]!;
      return cell !== undefined && entrants[index]!.isOpen[cell] ? cell : [];
    }),
  ).flat();
  const subjectOf = (cell: number): number => Math.floor(cell / space.levels.length);
  const owed = toConfirm
    .filter((cell, at) => toConfirm.findIndex((other) => subjectOf(other) === subjectOf(cell)) === at)
    .flatMap((cell) => {
      const had = problems.filter((each) => each.confirms && subjectOf(each.cell) === subjectOf(cell)).length;
      return Array<number>(Math.max(FRESH_PROBLEMS - had, 0)).fill(cell);
    });

  const open = cells.filter((cell) => entrants.some(({ isOpen }) => isOpen[cell]));
  const tried = cells.map(() => 0);
  for (const { cell, passes } of problems) if (!passes.includes('outage')) tried[cell]!++;

  const choices: Choice[] = [];
  let choose: ReturnType<typeof createChooser> | undefined;
  for (let number = problems.length; number < evaluations && choices.length < wanted; number++) {
    const left = evaluations - number;
    const isEnding = left <= Math.min(owed.length, evaluations * SHARE_FOR_CONFIRMING);
    const confirms = isEnding || (isSettled && entrants.every(knowsOverall));
    const cell = confirms
      ? owed.shift()
      : isSettled || (number + 1) % LEAST_TRIED_EVERY === 0
        ? leastTried(open, tried, `${seed} ${number}`)
        : (choose ??= createChooser(entrants, open))(`${seed} ${number}`);
    if (cell === undefined) break;
    choices.push({ cell, confirms });
    tried[cell]!++;
    for (const { model } of entrants) expect(model, cell);
  }
  return {
    choices,
    weakest: spots.map((own) => own.map(({ subject }) => subject)),
    isDeadEnd: open.length === 0,
  };
}

const oneOf = <T>(all: T[], salt: string): T | undefined =>
  all[parseInt(digestOf(salt).slice(0, 8), 16) % all.length];

function leastTried(cells: number[], tried: number[], salt: string): number | undefined {
  const least = Math.min(...cells.map((cell) => tried[cell]!));
  return oneOf(
    cells.filter((cell) => tried[cell] === least),
    salt,
  );
}

/** With a cell left, the overall rate may never be known well. */
function knowsOverall({ model, isOpen }: Entrant): boolean {
  const { low, high } = chanceOverAll(model);
  return high - low <= WIDEST_OVERALL || isOpen.includes(false);
}

/** The variance of one evaluation, as a measurement of its cell's logit. */
function noiseAt(logit: Normal): number {
  const chance = meanChanceOf(logit);
  return 1 / (chance * (1 - chance));
}

function expect(model: PooledModel, cell: number): void {
  const [logit, { length }] = [model.belief.of(model.cell(cell)), model.space.levels];
  model.belief.observe(Math.floor(cell / length), cell % length, {
    mean: logit.mean,
    variance: noiseAt(logit),
  });
}

/** What the goal asks: whether each cell is above one half, or each subject under the line of the weakest. */
function questionsOf(model: PooledModel, goal: SearchGoal, isOpen: boolean[]): Questions {
  if (goal === 'map' || model.space.subjects.length === 1)
    return {
      line: 0,
      quantities: isOpen.flatMap((open, cell) => (open ? model.cell(cell) : [])),
      areSubjects: false,
    };
  const quantities = standingsOf(model).filter(({ subject }) =>
    cellsOf(model, subject).some((cell) => isOpen[cell]),
  );
  return { line: weakLine(model), quantities, areSubjects: true };
}

function isAnswered(model: PooledModel, { line, quantities, areSubjects }: Questions): boolean {
  return quantities.every((quantity) => {
    const { mean, variance } = model.belief.of(quantity);
    const isExtreme = areSubjects && chanceOf(Math.sqrt(variance) - Math.abs(mean)) < EXTREME;
    return (
      isExtreme || shareBelow({ mean: Math.abs(mean - line), variance }, -SETTLED.margin) < SETTLED.chance
    );
  });
}

/** Reducing a variance gains most where the quantity is likeliest to lie on the line. */
function targetsOf(model: PooledModel, { line, quantities, areSubjects }: Questions): Target[] {
  const targets = quantities.map((quantity) => {
    const logit = model.belief.of(quantity);
    // A subject that looks usual may still be an outlier.
    const parts = areSubjects ? model.distribution(quantity) : [{ ...logit, weight: 1 }];
    return {
      quantity,
      priority: total(parts.map((part) => part.weight * density(part, line))) / Math.sqrt(logit.variance),
    };
  });
  const most = targets.reduce((highest, { priority }) => Math.max(highest, priority), 0);
  return targets.filter(({ priority }) => priority >= most / 100);
}

/** Each call gives the most informative cell. After the first, it looks only at a shortlist of the best. */
function createChooser(entrants: Entrant[], cells: number[]): (salt: string) => number | undefined {
  const targets = entrants.map(({ model, questions }) => targetsOf(model, questions));
  return (salt) => {
    const information = entrants.map(({ model, questions }, index) =>
      model.belief.informationOn(targets[index]!, questions.areSubjects),
    );
    const gainOf = (cell: number, { model, isOpen }: Entrant, index: number): number => {
      const [logit, { length }] = [model.belief.of(model.cell(cell)), model.space.levels];
      return isOpen[cell]
        ? information[index]!(Math.floor(cell / length), cell % length) / (logit.variance + noiseAt(logit))
        : 0;
    };
    const ranked = cells
      .map((cell) => ({ cell, gain: total(entrants.map((entrant, index) => gainOf(cell, entrant, index))) }))
      .sort((a, b) => b.gain - a.gain);
    cells = ranked.slice(0, SHORTLIST).map(({ cell }) => cell);
    // The seed chooses among those that are as good as the best.
    const tied = ranked.filter(({ gain }) => gain >= 0.99 * ranked[0]!.gain);
    return oneOf(tied, salt)?.cell;
  };
}
