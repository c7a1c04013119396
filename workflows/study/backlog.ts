import type { StudyShape } from '../../contracts/study/study';

/** One child's work: an evaluation, or the making of a problem for the models that wait for it. */
export type Task = { problem: number; model: number } | { problem: number; model: null; waiting: number[] };

/** The work not yet started. It is plain data, since it passes from one execution of a study to the next. */
export interface Backlog {
  /** Goes first: evaluations whose problem is made, and tasks that a pause cut short. */
  ready: Task[];
  /** Ranges [from, to) of evaluation numbers. */
  todo: [number, number][];
}

export function isEmpty({ ready, todo }: Backlog): boolean {
  return ready.length === 0 && todo.length === 0;
}

export function takeTask(
  { ready, todo }: Backlog,
  { model_count, shares_problems }: StudyShape,
): Task | undefined {
  if (ready.length > 0 || !todo[0]) return ready.shift();
  const problem = Math.floor(todo[0][0] / model_count);
  const waiting: number[] = [];
  for (
    let range: [number, number] | undefined = todo[0];
    range && range[0] < (problem + 1) * model_count;
    range = todo[0]
  ) {
    const model = range[0]++ % model_count;
    if (range[0] === range[1]) todo.shift();
    if (!shares_problems) return { problem, model };
    waiting.push(model);
  }
  return { problem, model: null, waiting };
}
