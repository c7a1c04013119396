import { wasReached, type Opinion, type ReferenceRun, type SetAside } from '../../contracts/cross-check';

const MOST_TESTS_NAMED = 20;

type Ran = Extract<ReferenceRun, { status: 'ran' }>;

export interface Ruling {
  /** Why the suite cannot be used as it is, for its writer. Null if it can. */
  objection: string | null;
  kept: string[];
  set_aside: SetAside[];
  wrong_examples: SetAside[];
  /** The kept tests that one of two references fails. */
  split: SetAside[];
  /** The number of the reference that passes the most tests, and whether it passes all that are kept. */
  best: number;
  bestPassesAll: boolean;
}

export function agreesWithAll(run: ReferenceRun): boolean {
  return (
    run.status === 'ran' &&
    run.tests.length > 0 &&
    [...run.tests, ...run.examples].every(({ agrees }) => agrees)
  );
}

/** Whether `second` fails each test and example that `first` fails, with the same answer. */
export function confirmsObjections(second: ReferenceRun, first: Ran): boolean {
  if (second.status !== 'ran' || first.against_loading || second.tests.length !== first.tests.length)
    return false;
  const seconds = [...second.tests, ...second.examples];
  return [...first.tests, ...first.examples].every(
    ({ name, agrees, way }) =>
      agrees ||
      (way !== null && seconds.some((other) => other.name === name && !other.agrees && other.way === way)),
  );
}

/** A test is kept if any reference passes it, and is set aside only if two fail it with the same answer. */
export function weighReferences(runs: ReferenceRun[]): Ruling {
  const tests = sort(runs, ({ tests }) => tests);
  const counts = runs.map((run) =>
    run.status === 'ran' ? run.tests.filter(({ agrees }) => agrees).length : -1,
  );
  const most = Math.max(...counts);
  const against = [...tests.disputed, ...tests.set_aside];
  const judged = tests.kept.length + against.length;
  // Tests that never ran, because an earlier one was too slow for the reference, are not listed as wrong.
  const hasRun = (name: string): boolean =>
    runs.some(
      (run) => run.status === 'ran' && run.tests.some((test) => test.name === name && wasReached(test)),
    );
  const isSettled = tests.disputed.length === 0 && tests.kept.length >= Math.max(tests.set_aside.length, 1);
  const faults = [
    judged > 0 &&
      `Solutions that were written from the statement alone confirm only ${tests.kept.length} of its ${judged} tests.`,
    listed(against.filter(({ name }) => hasRun(name))),
    ...new Set(runs.map(loadingFault)),
  ];
  return {
    objection: isSettled ? null : faults.filter(Boolean).join('\n') || 'The references skip every test.',
    kept: tests.kept,
    set_aside: tests.set_aside,
    wrong_examples: sort(runs, ({ examples }) => examples).set_aside,
    split: tests.split,
    best: counts.indexOf(most),
    bestPassesAll: most === tests.kept.length,
  };
}

function loadingFault(run: ReferenceRun): string | null {
  if (run.status !== 'ran' || !run.against_loading) return null;
  return `A solution that was written from the statement alone goes against code that the suite runs as it loads. Mend what is wrong, and call the solution only inside tests, which the runner finds and calls itself.\n${run.against_loading}`;
}

export function listed(tests: SetAside[]): string {
  return tests
    .slice(0, MOST_TESTS_NAMED)
    .map(({ name, reason }) => `- ${name}: ${reason}`)
    .join('\n');
}

function sort(
  runs: ReferenceRun[],
  opinionsOf: (run: Ran) => Opinion[],
): { kept: string[]; set_aside: SetAside[]; disputed: SetAside[]; split: SetAside[] } {
  const byName = new Map<string, Opinion[]>();
  for (const opinion of runs.flatMap((run) => (run.status === 'ran' ? opinionsOf(run) : []))) {
    byName.set(opinion.name, [...(byName.get(opinion.name) ?? []), opinion]);
  }
  const sorted: ReturnType<typeof sort> = { kept: [], set_aside: [], disputed: [], split: [] };
  for (const [name, [first, second]] of byName) {
    if (!first || first.agrees || second?.agrees) {
      sorted.kept.push(name);
      if (first && second && first.agrees !== second.agrees) {
        const reason = first.agrees ? `Reference 2 ${second.deed}.` : `Reference 1 ${first.deed}.`;
        sorted.split.push({ name, reason });
      }
    } else if (first.way !== null && first.way === second?.way) {
      sorted.set_aside.push({ name, reason: `Both references ${first.deed}.` });
    } else {
      sorted.disputed.push({
        name,
        reason: `One reference ${first.deed}; the other ${second?.deed ?? 'could not be run'}.`,
      });
    }
  }
  return sorted;
}
