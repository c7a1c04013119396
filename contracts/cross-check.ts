import type { GeneratedCount } from './generated-cases';
import type { SolutionAndTests, Verdict } from './verdict';

export const REFERENCE_ROLE = 'reference_solver';

export interface SetAside {
  /** The test's name, as in a verdict. */
  name: string;
  reason: string;
}

export interface MutantCount {
  tried: number;
  caught: number;
}

/** A result's `suite_check`: what references that were written from the statement alone made of the suite. */
export interface CrossCheck {
  /** `corrected`: tests were set aside or rewritten. `unconfirmed`: no reference passes the whole suite. */
  status: 'confirmed' | 'corrected' | 'unconfirmed' | 'unchecked';
  set_aside: SetAside[];
  /** The statement's examples that both references go against. */
  wrong_examples: SetAside[];
  /** The code of what was left out. Each attempt is run against it too. */
  left_out: string[];
  /** The names of those tests and examples that an attempt passed. */
  passed_by_solver: string[];
  references: string[];
  /** The one that passes the whole checked suite, if one does. */
  reference: string | null;
  decisions: {
    decision: 'keep' | 'set_aside' | 'rewrite' | 'ask_for_more' | 'drop_new_suite' | 'give_up';
    reason: string;
    /** The suite that was judged. */
    test_cases: string;
  }[];
  /** Null unless tests were set aside or rewritten. */
  mutants: MutantCount | null;
  /** Absent if the suite was given, or the environment generates no inputs. */
  generated?: GeneratedCount;
}

/** Some mutants behave just as the reference does, so even a good suite misses a few. */
const LEAST_SHARE_CAUGHT = 2 / 3;

/** Whether mutants were tried, and the suite caught too few of them. */
export function isWeak({ mutants }: Pick<CrossCheck, 'mutants'>): boolean {
  return !!mutants && mutants.caught < mutants.tried * LEAST_SHARE_CAUGHT;
}

export function uncheckedSuite(): CrossCheck {
  return {
    status: 'unchecked',
    set_aside: [],
    wrong_examples: [],
    left_out: [],
    passed_by_solver: [],
    references: [],
    reference: null,
    decisions: [],
    mutants: null,
  };
}

/** How a reference met one test. `way` and `deed` keep the names that they have in released histories. */
export interface Opinion {
  name: string;
  agrees: boolean;
  /** Its response, which is equal for two references that answer the test alike. Null if it gave no answer, as in a timeout. */
  way: string | null;
  /** A description of what it did, to follow "The reference". */
  deed: string;
}

export const NOT_REACHED = 'stopped before this test';
export const wasReached = ({ deed }: Opinion): boolean => deed !== NOT_REACHED;

export type ReferenceRun =
  | { status: 'invalid_tests' | 'unusable'; reason: string }
  | {
      status: 'ran';
      tests: Opinion[];
      examples: Opinion[];
      examples_suite: string;
      verdict?: Verdict;
      /** How it went against what the suite runs as it loads. It then has no opinion of any test. */
      against_loading?: string;
    };

export interface ReferenceTrial extends SolutionAndTests {
  statement: string;
  /** A solution to grade in the same step, which saves a step if the suite stays as it is. */
  attempt?: string;
}

/** `solution` is the reference to make mutants of. */
export interface SuiteEdit extends SolutionAndTests {
  kept: string[];
  set_aside: string[];
}

export type EditedSuite =
  | { fault: string }
  | {
      kept: string;
      set_aside: string;
      mutants: MutantCount;
      /** The changes to the reference that no test notices. */
      missed: string[];
    };

/** The check of a result with one problem. A custom environment may use the field's name for something else. */
export function crossCheckOf({ suite_check }: Record<string, unknown>): CrossCheck | undefined {
  const check = suite_check as CrossCheck | undefined;
  return Array.isArray(check?.decisions) && Array.isArray(check.passed_by_solver) ? check : undefined;
}
