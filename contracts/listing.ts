import type { RunSummary } from './result';
import type { StudyStatus } from './study/study';

/** A single run, or with `state` a study. */
export type ListedWork = Pick<
  RunSummary,
  'id' | 'environment' | 'model' | 'outcome' | 'started_at' | 'usage'
> & {
  state?: StudyStatus['state'];
  is_project?: true;
};

export interface Listing {
  work: ListedWork[];
  has_older: boolean;
  /** How many are left out because a newer prismflow stored them. */
  newer: number;
}

export const describeNewer = (count: number): string =>
  `${count} ${count === 1 ? 'record is' : 'records are'} left out, which a newer prismflow stored. Upgrade to see ${count === 1 ? 'it' : 'them'}.`;
