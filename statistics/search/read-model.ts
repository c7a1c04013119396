import { average, total } from '../../contracts/collections';
import { Z, type Estimate } from '../intervals';
import type { Quantity } from './belief';
import { chanceBelow, chanceOf, meanChanceOf, momentsOf, quantile, type Mixture } from './mixture';
import type { PooledModel } from './pooled-model';

const SHARE_NAMED = 0.15;
const MOST_NAMED = 8;
/** A subject is no weak spot unless it is passed this much less often than a typical one. */
const LEAST_GAP = 0.05;
/** Small, since the model expects weak outliers and a search looks until it finds some. */
const SIGNIFICANCE_LEVEL = 0.002;
/** A `misfit` above this is a bad fit. */
export const BAD_FIT = 3;

function interval(at: (share: number) => number): Estimate {
  return { value: at(0.5), low: at(0.025), high: at(0.975) };
}

export function cellsOf({ space }: PooledModel, subject: number): number[] {
  return space.levels.map((_, level) => subject * space.levels.length + level);
}

const logitsOf = (model: PooledModel, subject: number): number[] =>
  cellsOf(model, subject).map((cell) => model.belief.of(model.cell(cell)).mean);

export function chanceOfCell(model: PooledModel, cell: number): Estimate {
  const logit = model.distribution(model.cell(cell));
  return interval((share) => chanceOf(quantile(logit, share)));
}

/** Over its levels, each counting the same. */
export function chanceOfSubject(model: PooledModel, subject: number): Estimate {
  return interval(subjectAt(model, subject));
}

function subjectAt(model: PooledModel, subject: number): (share: number) => number {
  const [logits, level] = [logitsOf(model, subject), model.distribution(model.subject(subject))];
  return (share) => {
    const shift = quantile(level, share) - average(logits);
    return average(logits.map((logit) => chanceOf(logit + shift)));
  };
}

/** What its concepts alone predict, and how far it is from that. */
export function surpriseOf(model: PooledModel, subject: number): { predicted: number; difference: Estimate } {
  const effect = model.effect(subject);
  const predicted = logitsOf(model, subject).map((logit) => logit - model.belief.of(effect).mean);
  const chanceWith = (shift: number): number => average(predicted.map((logit) => chanceOf(logit + shift)));
  const difference = interval(
    (share) => chanceWith(quantile(model.distribution(effect), share)) - chanceWith(0),
  );
  return { predicted: chanceWith(0), difference };
}

/** Over all cells, each counting the same, however often it was tried. */
export function chanceOverAll(model: PooledModel): Estimate {
  const subjects = [...model.space.subjects.keys()];
  const chances = subjects.map((subject) =>
    cellsOf(model, subject).map((cell) => meanChanceOf(model.belief.of(model.cell(cell)))),
  );
  const [value, cells] = [average(chances.flat()), chances.flat().length];
  const slopes = subjects.map((subject) =>
    model.quantity(subject, (level) => (chances[subject]![level]! * (1 - chances[subject]![level]!)) / cells),
  );
  const reach = (Z * Math.sqrt(model.belief.varianceOfSum(slopes))) / (value * (1 - value));
  const logit = Math.log(value / (1 - value));
  return { value, low: chanceOf(logit - reach), high: chanceOf(logit + reach) };
}

/** How many subjects count as the weakest. */
export function weakCount({ space }: PooledModel): number {
  return Math.min(
    Math.max(Math.round(space.subjects.length * SHARE_NAMED), 1),
    MOST_NAMED,
    space.subjects.length - 1,
  );
}

/**
 * Each subject's logit, to rank them by. A level counts by how much it can move the rate of a weak subject, which is
 * little where all of those fail.
 */
export function standingsOf(model: PooledModel): Quantity[] {
  const weakest = chancesOf(model)
    .sort((a, b) => total(a) - total(b))
    .slice(0, 2 * Math.max(weakCount(model), 1));
  const slopes = model.space.levels.map((_, level) =>
    total(weakest.map((own) => own[level]! * (1 - own[level]!))),
  );
  return model.space.subjects.map((_, subject) =>
    model.quantity(subject, (level) => slopes[level]! / total(slopes)),
  );
}

/** The standing under which the weakest subjects are expected to lie. */
export function weakLine(model: PooledModel, logits = subjectLogits(model)): number {
  const all = logits.flat().map((part) => ({ ...part, weight: part.weight / logits.length }));
  return quantile(all, Math.max(weakCount(model), 0.5) / logits.length);
}

function subjectLogits(model: PooledModel): Mixture[] {
  return standingsOf(model).map((standing) => model.distribution(standing));
}

/** The weakest are those likeliest to be among them, and come in the order of their rates. */
export function weakestFirst(model: PooledModel): number[] {
  const logits = subjectLogits(model);
  const line = weakLine(model, logits);
  const [chances, means] = [
    logits.map((logit) => chanceBelow(logit, line)),
    logits.map((logit) => momentsOf(logit).mean),
  ];
  const likeliest = [...logits.keys()].sort((a, b) => chances[b]! - chances[a]! || means[a]! - means[b]!);
  const count = weakCount(model);
  return [...likeliest.slice(0, count).sort((a, b) => means[a]! - means[b]!), ...likeliest.slice(count)];
}

export interface WeakSpot {
  subject: number;
  /** The level at which it is furthest below the others, and what the median of those passes at each level. */
  level: number;
  typical: number[];
  /** How much less often it is passed. */
  gap: number;
}

/** How a subject stands against the others. */
export function spotOf(model: PooledModel, subject: number, chances = chancesOf(model)): WeakSpot {
  const others = chances.filter((_, other) => other !== subject);
  const typical = model.space.levels.map(
    (_, level) => others.map((own) => own[level]!).sort((a, b) => a - b)[others.length >> 1]!,
  );
  const gaps = typical.map((chance, level) => chance - chances[subject]![level]!);
  return { subject, level: gaps.indexOf(Math.max(...gaps)), typical, gap: average(gaps) };
}

function chancesOf(model: PooledModel): number[][] {
  return model.space.subjects.map((_, subject) => logitsOf(model, subject).map(chanceOf));
}

/** The weakest subjects. One that has never been seen to fail is not named, whatever its concepts predict. */
export function weakSpotsOf(model: PooledModel): WeakSpot[] {
  const chances = chancesOf(model);
  const hasFailed = (subject: number): boolean =>
    total(cellsOf(model, subject).map((cell) => model.counts[cell]!.scored - model.counts[cell]!.passed)) > 0;
  const order = weakestFirst(model);
  return order
    .slice(0, Math.ceil(order.length / 2))
    .filter(hasFailed)
    .map((subject) => spotOf(model, subject, chances))
    .filter(({ gap }) => gap >= LEAST_GAP)
    .slice(0, weakCount(model));
}

/** Whether it is further below the others than the lowest of so many subjects would be by chance. */
export function isBeyondChance(model: PooledModel, { subject, typical }: WeakSpot): boolean {
  return subjectAt(model, subject)(1 - SIGNIFICANCE_LEVEL / model.space.subjects.length) < average(typical);
}
