import type { Assignment, ChildEnding } from '../../contracts/study/study';
import { defineEnvironment } from '../engine/environment';
import { Challenge } from '../steps/challenge';
import { runAssigned } from './run-assigned';

/** Makes the problem and suite that a study's models will share. It has `passed` if it made them. */
export function studyProblem(
  subject: { is_enhanced?: boolean } | undefined,
  assignment: Assignment,
): Promise<ChildEnding> {
  const maker = defineEnvironment((context) =>
    new Challenge(context, subject?.is_enhanced ?? false).make(context),
  );
  return runAssigned(() => maker, assignment);
}
