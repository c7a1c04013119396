import { isScored } from '../../contracts/result';
import type { Flattened } from '../flatten-result';
import type { TextFile } from './text-file';

/** Writes each distinct problem once, under an id of its own, when its suite is known to be valid. */
export function createProblemWriter(
  file: TextFile,
): (flattened: Flattened, isChecked: boolean) => Promise<void> {
  const [keys, ids] = [new Set<string>(), new Set<string>()];
  return async ({ evaluation, problem, trail }, isChecked) => {
    const { outcome, problem_key, problem_id } = evaluation;
    const wasJudged =
      isScored(outcome) || trail.some(({ tests }) => Array.isArray(tests) && tests.length > 0);
    if (!problem || outcome === 'invalid' || !(isChecked || wasJudged) || keys.has(problem_key)) return;
    let id = problem_id ?? evaluation.id;
    while (ids.has(id)) id += `-${problem_key}`;
    keys.add(problem_key);
    ids.add(id);
    await file.append(`${JSON.stringify({ id, ...problem })}\n`);
  };
}
