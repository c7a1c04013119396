import { conceptKey, type DifficultyLevel } from '../request';

export const SEARCH_WORKFLOW = 'search';

export const SEARCH_GOALS = ['map', 'weak_spots'] as const;
export type SearchGoal = (typeof SEARCH_GOALS)[number];

/** A cell is a subject at a level. Cell `s × levels.length + l` is subject s at level l. */
export interface Space {
  /** Each is one concept, or several that a problem combines. */
  subjects: string[][];
  /** Easiest first. */
  levels: DifficultyLevel[];
}

/** What a search has chosen for one of its problems. */
export interface Choice {
  /** The number of the subject in the study's shape. */
  cell: number;
  /** True if it is a fresh problem for a spot that has been named. */
  confirms: boolean;
}

/** What a search's plan has beyond a study's. */
export interface SearchSettings {
  /** The most for each model. Raising it carries the search on. */
  evaluations: number;
  /** Subjects are sets of up to this many concepts. */
  combine: number;
  goal: SearchGoal;
  seed: number;
}

/** Single concepts first, then their pairs, and so on. */
export function combinations(concepts: string[], most: number): string[][] {
  const ofSize = (size: number, from: number): string[][] =>
    size === 0
      ? [[]]
      : concepts
          .slice(from)
          .flatMap((first, at) => ofSize(size - 1, from + at + 1).map((rest) => [first, ...rest]));
  return Array.from({ length: most }, (_, size) => ofSize(size + 1, 0)).flat();
}

/** The same in whichever order the concepts come. */
export const subjectKey = (concepts: string[]): string => concepts.map(conceptKey).sort().join(' + ');

export function distinct(subjects: string[][]): string[][] {
  return [...new Map(subjects.map((subject) => [subjectKey(subject), subject])).values()];
}
