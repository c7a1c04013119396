import type { Listing } from '../../contracts/listing';
import type { RunSummary } from '../../contracts/result';
import type { StudyStatus } from '../../contracts/study/study';

/** How a run or study stands now. */
export interface Standing {
  id: string;
  state: StudyStatus['state'];
  /** Null for a single run. */
  study: StudyStatus | null;
  /** A run's step, or why a study waits. */
  doing: string | null;
  workflow_url: string | null;
}

export type Working = Pick<RunSummary, 'id' | 'model'>;

/** What the page of a run or study asks for, again and again. */
export interface LivePage<Data> {
  standing: Standing;
  /** The agents that are at work now. */
  working?: Working[];
  version: string;
  /** Null until there is a result. Absent if the page has this version already. */
  data?: Data | null;
}

export interface LiveList extends Listing {
  /** Of those that have not ended. */
  standings: Standing[];
}
