import type { CrossCheck } from '../../contracts/cross-check';
import type { GeneratedCases } from '../../contracts/generated-cases';
import type { RejectedSuite, RunResult } from '../../contracts/result';
import type { TranscriptCall } from '../../contracts/role-call';
import type { Evaluation, Summary } from '../summary';

export type Row = Evaluation & Listing;

export interface Listing {
  /** The first words of its problem. */
  title: string | null;
  /** Its position in the `statements` chunk, which the text filter searches. */
  statement: number | null;
  /** Where its `Detail` is, if the store had one. */
  place: [chunk: string, position: number] | null;
}

/** The `main` chunk: all that the page needs before an evaluation is opened. */
export interface PageData {
  summary: Summary;
  rows: Row[];
  /** The name of the `statements` chunk, where that changes as results arrive. */
  statements?: string;
}

export interface Detail extends Pick<RunResult, 'environment' | 'started_at' | 'finished_at' | 'calls'> {
  confinement?: string;
  problem_statement: string | null;
  test_cases: string | null;
  /** Attempts, or a custom environment's entries of any shape. */
  trail: unknown[];
  rejected_suites: RejectedSuite[];
  suite_check: CrossCheck | null;
  generated_cases?: GeneratedCases;
  transcript?: TranscriptCall[];
  /** The chunk that holds its agent's `Trajectory`, if that is at hand. */
  steps?: string;
  settings: object;
  /** What a custom environment added to its result. */
  further: Record<string, unknown>;
}
