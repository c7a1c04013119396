import { billOf, findViolations, paidTwice } from '../../bench/drill/find-violations';
import { planFaults } from '../../bench/drill/plan-faults';
import { runBaseline } from '../../bench/drill/run-baseline';
import { runStudy } from '../../bench/drill/run-study';

const EVALUATIONS = 24;

(process.platform === 'linux' ? test : test.skip)(
  'a short study comes through every fault as if there had been none',
  async () => {
    const baseline = await runBaseline(EVALUATIONS);
    const attempts = baseline.results.map(({ outcome, data_trail }) => `${outcome} in ${data_trail.length}`);
    expect(new Set(attempts)).toEqual(
      new Set(['passed in 1', 'passed in 2', 'passed in 3', 'passed in 4', 'failed in 4', 'invalid in 0']),
    );
    const catchers = baseline.results.flatMap(({ data_trail }) =>
      data_trail.flatMap(({ caught_by }) => caught_by ?? []),
    );
    expect(new Set(catchers)).toEqual(new Set(['written', 'generated']));

    const { requests } = baseline;
    const run = await runStudy(EVALUATIONS, planFaults(1, requests.length), billOf(requests) / 2);
    expect(findViolations(run, baseline)).toEqual([]);
    // The killed worker and the frozen one each had a call on the wire.
    expect(paidTwice(run)).toBeGreaterThanOrEqual(2);
  },
  600_000,
);
