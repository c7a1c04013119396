import type { ProjectPageData, StepScore } from '../../report/project/project-summary';

export interface Cell extends StepScore {
  place: ProjectPageData['places'][number] | undefined;
}

export interface StepRow {
  name: string;
  /** One for each run; undefined where a run has no step of this name. */
  cells: (Cell | undefined)[];
}

/** The runs' steps, matched by name. */
export function stepRows({ summary: { runs, results }, places }: ProjectPageData): StepRow[] {
  const rows = new Map<string, StepRow>();
  results.forEach((result, index) => {
    const row = rows.get(result.prompt) ?? { name: result.prompt, cells: runs.map(() => undefined) };
    row.cells[runs.findIndex(({ id }) => id === result.run)] = { ...result, place: places[index] };
    rows.set(row.name, row);
  });
  return [...rows.values()];
}

/** A run's score less the first run's, if both have one. */
export function changeOf({ cells }: StepRow, run: number): number | null {
  const [before, after] = [cells[0]?.score ?? null, cells[run]?.score ?? null];
  return run === 0 || before === null || after === null ? null : Math.round((after - before) * 100) / 100;
}
