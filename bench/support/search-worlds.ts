import { average, total } from '../../contracts/collections';
import { DIFFICULTY_LEVELS } from '../../contracts/request';
import { chooseCells, type SearchState } from '../../statistics/search/choose-cells';
import { chanceOf } from '../../statistics/search/mixture';
import { PooledModel } from '../../statistics/search/pooled-model';
import { seededRandom } from './seeded-random';

const LEVELS = [...DIFFICULTY_LEVELS];
const PLANTED_PAIRS = 4;
const IN_FLIGHT = 20;

/** A simulated model's true chance of passing in each cell. In a rough world, concepts predict less. */
export function makeWorld(seed: number, isRough = false, conceptCount = 10) {
  const random = seededRandom(seed);
  const normal = (deviation) =>
    deviation * Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const concepts = Array.from({ length: conceptCount }, (_, at) => `c${at}`);
  const subjects = [
    ...concepts.map((one) => [one]),
    ...concepts.flatMap((one, at) => concepts.slice(at + 1).map((other) => [one, other])),
  ];
  const ability = -0.3 + 1.2 * random();
  const steps = LEVELS.map(() => 0.8 * (0.5 + random()));
  const heights = LEVELS.map((_, level) => total(steps.slice(0, level)));
  const effects = new Map(concepts.map((name) => [name, normal(isRough ? 0.25 : 0.5)]));
  const planted = new Set<number>();
  while (planted.size < PLANTED_PAIRS)
    planted.add(conceptCount + Math.floor(random() * (subjects.length - conceptCount)));
  const chances = subjects.flatMap((subject, index) => {
    const [own, slope] = isRough ? [normal(0.7), normal(0.2)] : [0, 0];
    const base =
      ability -
      total(subject.map((name) => effects.get(name))) -
      0.3 * (subject.length - 1) -
      1.5 * Number(planted.has(index)) +
      own;
    return heights.map((height, level) =>
      chanceOf(base - height + average(heights) + slope * (level - 2) + normal(0.2)),
    );
  });
  return {
    space: { subjects, levels: LEVELS },
    chances,
    planted,
    passes: (cell) => random() < chances[cell],
  };
}

export type World = ReturnType<typeof makeWorld>;

export function countsOf({ chances }: World, results: { cell: number; passes: unknown[] }[]) {
  const counts = chances.map(() => ({ passed: 0, scored: 0 }));
  for (const { cell, passes } of results)
    counts[cell] = { passed: counts[cell].passed + Number(passes[0]), scored: counts[cell].scored + 1 };
  return counts;
}

/** Keeps 20 problems in flight, and chooses anew each time that the oldest ten have ended. */
export function simulateSearch(world: World, goal, evaluations: number, seed: number) {
  const state: SearchState = { space: world.space, goal, seed, evaluations, problems: [], modelCount: 1 };
  const waiting: SearchState['problems'] = [];
  do {
    for (const problem of waiting.splice(0, IN_FLIGHT / 2)) problem.passes = [world.passes(problem.cell)];
    const chosen = chooseCells(state, IN_FLIGHT - waiting.length).choices.map((choice) => ({
      ...choice,
      passes: [undefined],
    }));
    for (const list of [state.problems, waiting]) list.push(...chosen);
  } while (waiting.length > 0);
  return { state, model: new PooledModel(world.space, countsOf(world, state.problems)) };
}
