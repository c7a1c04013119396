import { estimateDifference, estimateRate } from '../../statistics/estimates';
import { marginOfScoreDifference } from '../../statistics/score-difference';

const times = (count, item) => Array(count).fill(item);
const once = (passed, scored) => [
  ...times(passed, { passed: 1, scored: 1 }),
  ...times(scored - passed, { passed: 0, scored: 1 }),
];
const pairs = (onlyA, onlyB, all) => [
  ...times(onlyA, 1),
  ...times(onlyB, -1),
  ...times(all - onlyA - onlyB, 0),
];
const near = (low, high, digits) => ({
  low: expect.closeTo(low, digits),
  high: expect.closeTo(high, digits),
});

describe('a rate', () => {
  // statsmodels 0.15.0: proportion_confint(passed, scored, method='wilson').
  test.each([
    [81, 263, 0.25528852, 0.366209577],
    [15, 148, 0.0623864, 0.160487242],
    [0, 20, 0, 0.161125158],
    [1, 29, 0.006113214, 0.171755219],
    [1, 1, 0.206549314, 1],
    [164, 164, 0.977112575, 1],
    [5000, 10000, 0.490202062, 0.509797938],
  ])('%i of %i has the interval of statsmodels', (passed, scored, low, high) => {
    expect(estimateRate(once(passed, scored))).toEqual({
      passed,
      scored,
      undecided: 0,
      value: passed / scored,
      ...near(low, high, 8),
    });
  });

  test('over nothing is null', () => expect(estimateRate([])).toBeNull());

  test('gains nothing from repeats that always agree', () => {
    const repeated = once(15, 148).map(({ passed }) => ({ passed: passed * 10, scored: 10 }));
    expect(estimateRate(repeated)).toMatchObject(near(0.0623864, 0.160487242, 8));
  });

  // statsmodels 0.15.0: OLS on a constant, cov_type='cluster'.
  test('agrees with a cluster-robust interval on many repeated problems', () => {
    const problems = Array.from({ length: 600 }, (_, index) => ({ passed: index % 6, scored: 5 }));
    expect(estimateRate(problems)).toMatchObject(near(0.4726468, 0.5273532, 3));
  });
});

describe('a paired difference', () => {
  // Cavo et al. (2012), as the tests of the R package contingencytables give it.
  test('has the published Tango interval', () => {
    expect(estimateDifference(pairs(6, 16, 161))).toEqual({
      value: expect.closeTo(-0.0621, 4),
      ...near(-0.124, -0.0054, 4),
    });
  });

  // SciPy 1.17.1: the score statistic's roots, with the restricted likelihood maximised numerically.
  test.each([
    [1, 7, 21, -0.517232, -0.026003],
    [0, 0, 10, -0.277533, 0.277533],
    [0, 0, 1, -0.793451, 0.793451],
    [3, 0, 3, -0.122994, 1],
    [4, 0, 20, 0.00665, 0.416017],
    [12, 2, 50, 0.061112, 0.344709],
    [0, 30, 30, -1, -0.772973],
  ])('%i against %i of %i has the interval that SciPy finds', (onlyA, onlyB, all, low, high) => {
    expect(estimateDifference(pairs(onlyA, onlyB, all))).toMatchObject(near(low, high, 5));
  });

  // statsmodels 0.15.0: DescrStatsW(differences).zconfint_mean().
  test('is a little wider than the normal interval on many repeated problems', () => {
    const { low, high } = estimateDifference(
      Array.from({ length: 600 }, (_, index) => ((index % 6) - (index % 5)) / 5),
    );
    expect({ low, high }).toEqual(near(0.064486, 0.135514, 2));
    expect(high - low).toBeGreaterThan(0.135514 - 0.064486);
  });
});

describe('in a seeded simulation of problems that differ in difficulty', () => {
  const TRIALS = 2000;
  test.each([
    [10, 1],
    [50, 1],
    [5, 10],
    [10, 5],
    [50, 5],
    [30, 20],
  ])('the intervals of %i problems with %i repeats cover the truth', (problems, repeats) => {
    let state = 1;
    const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
    const passes = (chance) => times(repeats, 0).filter(() => random() < chance).length;
    const covers = ({ low, high }, truth) => Number(low <= truth && truth <= high);
    let [rates, differences] = [0, 0];
    for (let trial = 0; trial < TRIALS; trial++) {
      // For a uniform ease, the two models' true rates are 1/2 and 1/3.
      const draws = Array.from({ length: problems }, random).map((ease) => [passes(ease), passes(ease ** 2)]);
      rates += covers(estimateRate(draws.map(([, passed]) => ({ passed, scored: repeats }))), 1 / 3);
      differences += covers(estimateDifference(draws.map(([a, b]) => (a - b) / repeats)), 1 / 6);
    }
    expect(rates / TRIALS).toBeGreaterThan(0.93);
    expect(differences / TRIALS).toBeGreaterThan(0.93);
  });
});

// SciPy 1.17.1: t.ppf(0.975, prompts - 1).
test.each([
  [2, 12.706204736],
  [7, 2.446911851],
  [8, 2.364624252],
  [1001, 1.962339081],
])("a difference of scores on %i prompts has SciPy's quantile of Student's distribution", (prompts, t) => {
  // They all differ alike, so the spread is the assumed 10 points alone.
  const standardError = 10 / Math.sqrt(prompts * (prompts - 1));
  expect(marginOfScoreDifference(times(prompts, [5])) / standardError).toBeCloseTo(t, 8);
});
