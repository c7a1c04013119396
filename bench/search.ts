// Simulates searches with the product's own choosing and fitting. No model is called: results are drawn at random.
import { chooseCells } from '../statistics/search/choose-cells';
import { average } from '../contracts/collections';
import { PooledModel } from '../statistics/search/pooled-model';
import {
  BAD_FIT,
  chanceOfCell,
  chanceOverAll,
  isBeyondChance,
  weakestFirst,
  weakSpotsOf,
} from '../statistics/search/read-model';
import { countsOf, makeWorld, simulateSearch, type World } from './support/search-worlds';
import { seededRandom } from './support/seeded-random';

const [SEEDS, FIRST_SEED] = [Number(process.argv[2] ?? 40), Number(process.argv[3] ?? 1)];
const EVALUATIONS = 800;
const WEAKEST = 8;
const GRID_FACTORS = [1, 2, 3, 4, 5, 6, 7, 8, 10];

const bySubject = (values: number[]) =>
  Array.from({ length: values.length / 5 }, (_, at) => values.slice(5 * at, 5 * at + 5));
const levelsPassed = (chances: number[]) =>
  bySubject(chances).map((own) => own.filter((chance) => chance >= 0.5).length);
const lowest = (chances: number[]) =>
  [...bySubject(chances).map(average).entries()].sort((a, b) => a[1] - b[1]).map(([at]) => at);

function errorsOf({ chances }: World, estimates: number[], order = lowest(estimates)) {
  const [truth, weakest] = [levelsPassed(chances), lowest(chances).slice(0, WEAKEST)];
  return {
    'level error': average(levelsPassed(estimates).map((count, at) => Math.abs(count - truth[at]))),
    recall: order.slice(0, WEAKEST).filter((subject) => weakest.includes(subject)).length / WEAKEST,
  };
}

function figuresOf(world: World, model: PooledModel) {
  const cells = world.chances.map((_, cell) => chanceOfCell(model, cell));
  const holds = ({ low, high }, truth) => Number(low <= truth && truth <= high);
  const covered = cells.map((cell, at) => holds(cell, world.chances[at]));
  return {
    ...errorsOf(
      world,
      cells.map(({ value }) => value),
      weakestFirst(model),
    ),
    'cells covered': average(covered),
    'planted covered': average([...world.planted].flatMap((subject) => bySubject(covered)[subject])),
    'overall covered': holds(chanceOverAll(model), average(world.chances)),
    'called a bad fit': Number(model.misfit() > BAD_FIT),
  };
}

function gridCounts(world: World, evaluations: number, seed: number) {
  // 101 shares no factor with the number of cells, so a last round that is cut short is spread over them.
  const cells = Array.from({ length: evaluations }, (_, at) => (seed + 101 * at) % world.chances.length);
  return countsOf(
    world,
    cells.map((cell) => ({ cell, passes: [world.passes(cell)] })),
  );
}

function row(
  name: string,
  isRough: boolean,
  measure: (world: World, seed: number) => Record<string, number>,
) {
  const runs = Array.from({ length: SEEDS }, (_, at) =>
    measure(makeWorld(FIRST_SEED + at, isRough), FIRST_SEED + at),
  );
  const means = Object.fromEntries(
    Object.keys(runs[0]).map((figure) => [figure, average(runs.map((run) => run[figure]))]),
  );
  const error = (figure) =>
    Math.sqrt(average(runs.map((run) => (run[figure] - means[figure]) ** 2)) / (SEEDS - 1));
  const shown = Object.entries(means).map(
    ([figure, mean], at) => `${figure} ${mean.toFixed(3)}${at < 2 ? ` ± ${error(figure).toFixed(3)}` : ''}`,
  );
  console.log(`  ${name.padEnd(28)} ${shown.join(', ')}`);
}

for (const isRough of [false, true]) {
  console.log(`The ${isRough ? 'rough' : 'plain'} world, ${SEEDS} seeds (± one standard error):`);
  for (const goal of ['map', 'weak_spots']) {
    row(`search, goal ${goal}`, isRough, (world, seed) => {
      const { model, state } = simulateSearch(world, goal, EVALUATIONS, seed);
      return { ...figuresOf(world, model), evaluations: state.problems.length };
    });
  }
  row('grid, pooled', isRough, (world, seed) =>
    figuresOf(world, new PooledModel(world.space, gridCounts(world, EVALUATIONS, seed))),
  );
  for (const factor of GRID_FACTORS) {
    // A cell that passed exactly half is put on either side by turns.
    const raw = ({ passed, scored }, cell) => passed / scored + (cell % 2 ? 1e-9 : -1e-9);
    row(`grid × ${factor}, cell by cell`, isRough, (world, seed) =>
      errorsOf(world, gridCounts(world, factor * EVALUATIONS, seed).map(raw)),
    );
  }
}

// With nothing to find, what is named or flattered comes from the search itself.
const even = {
  ...makeWorld(1, false, 4),
  chances: Array.from({ length: 50 }, (_, cell) => [0.85, 0.75, 0.65, 0.55, 0.45][cell % 5]),
};
console.log('A world of 4 concepts that are all alike, with 200 evaluations:');
for (const goal of ['map', 'weak_spots']) {
  row(`search, goal ${goal}`, false, (_, seed) => {
    const random = seededRandom(seed);
    const { model } = simulateSearch(
      { ...even, passes: (cell) => random() < even.chances[cell] },
      goal,
      200,
      seed,
    );
    const { value, low, high } = chanceOverAll(model);
    return {
      'overall error': value - 0.65,
      'spot stated as sure': Number(weakSpotsOf(model).some((spot) => isBeyondChance(model, spot))),
      'overall covered': Number(low <= 0.65 && 0.65 <= high),
    };
  });
}

const large = makeWorld(1, false, 20);
const problems = gridCounts(large, EVALUATIONS, 1).flatMap(({ passed, scored }, cell) =>
  scored ? { cell, confirms: false, passes: [passed > 0] } : [],
);
const startMs = performance.now();
chooseCells(
  { space: large.space, goal: 'map', seed: 1, evaluations: 2 * EVALUATIONS, problems, modelCount: 1 },
  20,
);
console.log(
  `Fitting, and choosing the next 20 cells, for 20 concepts in pairs: ${((performance.now() - startMs) / 1000).toFixed(2)} s`,
);
