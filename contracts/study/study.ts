import type { RunError } from '../errors';
import type { ModelChoice, ProviderName } from '../model';
import type { DifficultyLevel } from '../request';
import type { Outcome } from '../result';
import type { Usage } from '../usage';

export const STUDY_WORKFLOW = 'study';
/** Makes one problem and its suite, for several models to solve. */
export const PROBLEM_WORKFLOW = 'study_problem';

export interface Budget {
  tokens?: number | null;
  /** In US dollars. */
  cost?: number | null;
}

/** US dollars for a million tokens. */
export interface Price {
  input: number;
  output: number;
  /** For input read from the provider's cache, and written to it. Default: `input`. */
  cached_input?: number;
  cache_write?: number;
}

/** What may change while a study runs, without making it another study. */
export interface Pace {
  concurrency: number;
  budget: Budget;
}

/** A plan file's content, and the `study` workflow's input. */
export interface StudyPlan extends Pace {
  environment: string;
  concepts?: (string | string[])[] | null;
  difficulties?: DifficultyLevel[] | null;
  /** A JSONL file of fixed problems. */
  problems?: string | null;
  /** The blob that lists the fixed problems' blobs, once the file has been read. */
  problems_ref?: string | null;
  repeats: number;
  /** Empty means the roles' own model. */
  models: (string | ModelChoice)[];
  /** The model of every role but the solver and fixer. */
  author_model?: string | ModelChoice | null;
  max_attempts?: number | null;
  /** By `provider/name`, or by a model's `name`. */
  prices: Record<string, Price>;
  requests_per_minute: Partial<Record<ProviderName, number>>;
  retry_errors?: boolean;
}

/** A line of a problems file. */
export interface FixedProblem {
  id: string;
  problem_statement: string;
  test_cases: string;
  entry_point?: string;
  preamble?: string;
  concept?: string[];
  difficulty_level?: DifficultyLevel;
}

/** Stands for any fixed problem, where only the roles that it skips matter. */
export const GIVEN_PROBLEM = { problem_statement: '', test_cases: '', test_validation: null };

/**
 * The grid of a study. Problem `p` is repeat `p / subject_count` of subject `p % subject_count`, so a study
 * that stops early has still covered its subjects evenly. Evaluation `p * model_count + m` is model m's.
 */
export interface StudyShape {
  id: string;
  environment: string;
  /** Null if the subjects are fixed problems. */
  subjects: { concept: string | string[]; difficulty_level: DifficultyLevel }[] | null;
  subject_count: number;
  problem_count: number;
  model_count: number;
  /** Whether a workflow of its own makes each problem. With one model the evaluation does, which is quicker. */
  shares_problems: boolean;
}

/** Tells a child workflow which part of which study it is. */
export interface Assignment {
  /** The blob that holds the `FixedStudy`. */
  study_ref: string;
  problem: number;
  /** Null for the workflow that makes the problem. */
  model: number | null;
}

/** What a study needs to know of a child that has ended. */
export interface ChildEnding {
  outcome: Outcome;
  error: RunError | null;
  usage: Usage;
}

export type Tally = Record<Outcome, number> & { total: number; usage: Usage };

export interface StudyStatus extends Tally {
  id: string;
  /** `stopped` is by the budget, or from outside; such a study, like a cancelled one, can be carried on. */
  state: 'running' | 'paused' | 'finished' | 'stopped' | 'cancelled';
  reason: string | null;
  /** True while it is paused because of a fault, not because it was asked to. */
  has_fault: boolean;
  /** Children in flight. */
  running: number;
}

export function doneOf(tally: Tally): number {
  return tally.passed + tally.failed + tally.invalid + tally.error;
}

export function childId(studyId: string, problem: number, model: number | null): string {
  return `${studyId}-p${problem + 1}${model === null ? '' : `-m${model + 1}`}`;
}

/** The study that a run's id would make it a child of, or null. */
export function studyIdOf(runId: string): string | null {
  return /^(.+)-p\d+(-m\d+)?$/s.exec(runId)?.[1] ?? null;
}

/** Faults of the account, which would fail every further evaluation in the same way. */
export function isAccountFault(kind: RunError['kind'] | null | undefined): boolean {
  return kind === 'bad_key' || kind === 'no_balance';
}
