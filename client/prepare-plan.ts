import { parsePlan } from '../contracts/study/plan-schema';
import type { StudyPlan } from '../contracts/study/study';
import { storeProblems } from '../formats/store-problems';
import type { BlobStore } from '../store/blob-store';

export async function preparePlan(input: unknown, blobs: Pick<BlobStore, 'putJson'>): Promise<StudyPlan> {
  const plan = parsePlan(input);
  return plan.problems ? { ...plan, problems_ref: await storeProblems(plan.problems, blobs) } : plan;
}
