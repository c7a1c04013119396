import { countsOf, makeWorld, simulateSearch } from '../../../bench/support/search-worlds';
import { seededRandom } from '../../../bench/support/seeded-random';
import { chooseCells } from '../../../statistics/search/choose-cells';
import { chanceOf } from '../../../statistics/search/mixture';
import { PooledModel } from '../../../statistics/search/pooled-model';
import {
  BAD_FIT,
  chanceOfCell,
  chanceOverAll,
  surpriseOf,
  weakSpotsOf,
} from '../../../statistics/search/read-model';

const world = makeWorld(1, false, 5);
const { space } = world;
const each = (count) => world.chances.map((_, cell) => ({ passed: count(cell), scored: 40 }));
const state = { space, goal: 'map', seed: 1, evaluations: 500, modelCount: 1, problems: [] } as const;

test('with much data each cell nears its own rate, within its interval', () => {
  const model = new PooledModel(
    space,
    world.chances.map((chance) => ({ passed: 5000 * chance, scored: 5000 })),
  );
  world.chances.forEach((chance, cell) => {
    const { value, low, high } = chanceOfCell(model, cell);
    expect(value).toBeCloseTo(chance, 1.5);
    expect(low < chance && chance < high).toBe(true);
  });
});

test('a pair that is worse than its concepts predict is marked and named first, and no other is marked', () => {
  const chanceAt = (cell) => chanceOf(2 - 0.7 * (cell % 5) - (Math.floor(cell / 5) === 7 ? 2 : 0));
  const model = new PooledModel(
    space,
    each((cell) => Math.round(40 * chanceAt(cell))),
  );
  expect(
    [...space.subjects.keys()].filter((subject) => surpriseOf(model, subject).difference.high < 0),
  ).toEqual([7]);
  expect(weakSpotsOf(model)[0].subject).toBe(7);
  expect(model.misfit()).toBeLessThan(BAD_FIT);
});

test('cells that follow neither concept nor level are a bad fit', () => {
  expect(
    new PooledModel(
      space,
      each((cell) => (cell % 2 ? 38 : 2)),
    ).misfit(),
  ).toBeGreaterThan(BAD_FIT);
});

test.each([0, 40])('with %d of 40 passed everywhere, every figure is a chance', (passed) => {
  const model = new PooledModel(
    space,
    each(() => passed),
  );
  for (const cell of world.chances.keys())
    expect(Math.abs(chanceOfCell(model, cell).value - passed / 40)).toBeLessThan(0.05);
  expect(weakSpotsOf(model)).toEqual([]);
});

test('the seed decides the choices, and problems in flight spread them', () => {
  const cells = (seed) => chooseCells({ ...state, seed }, 15).choices.map(({ cell }) => cell);
  expect(cells(1)).toEqual(cells(1));
  expect(cells(1)).not.toEqual(cells(2));
  expect(new Set(cells(1)).size).toBeGreaterThan(12);
});

test('a search spends its evaluations, and ends on fresh problems for the spots that it names', () => {
  const { state: ended, model } = simulateSearch(world, 'weak_spots', 200, 1);
  const confirmed = ended.problems.filter(({ confirms }) => confirms).map(({ cell }) => Math.floor(cell / 5));
  expect(countsOf(world, ended.problems).reduce((sum, { scored }) => sum + scored, 0)).toBe(200);
  expect(confirmed).toContain(weakSpotsOf(model)[0].subject);
});

test('an outage closes no cell, and a search in which all are closed is a dead end', () => {
  const after = (pass) =>
    chooseCells(
      {
        ...state,
        problems: [0, 1, 2].flatMap(() =>
          world.chances.map((_, cell) => ({ cell, confirms: false, passes: [pass] })),
        ),
      },
      1,
    );
  expect(after('outage')).toMatchObject({ isDeadEnd: false, choices: [{ confirms: false }] });
  expect(after(null)).toMatchObject({ isDeadEnd: true, choices: [] });
});

test('a settled map is not the end while the overall rate is vague', () => {
  const random = seededRandom(1);
  const small = {
    space: { subjects: [['a'], ['b']], levels: space.levels.slice(0, 2) },
    chances: Array(4).fill(0.8),
  };
  const { model, state: ended } = simulateSearch(
    { ...world, ...small, passes: () => random() < 0.8 },
    'map',
    1000,
    1,
  );
  const { low, high } = chanceOverAll(model);
  expect(ended.problems.length).toBeLessThan(400);
  expect(high - low).toBeLessThanOrEqual(0.1);
});
