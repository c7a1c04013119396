import { existsSync } from 'node:fs';
import { basename, dirname, extname, resolve } from 'node:path';
import { digestOf } from '../contracts/digest';
import { messageOf } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';
import { planSchema } from '../contracts/study/plan-schema';
import { fingerprintOf, shapeStudy } from '../contracts/study/shape-study';
import type { StudyPlan, StudyShape } from '../contracts/study/study';
import { storeProblems } from './read-problems';
import { readTextFile } from './read-text-file';
import { YamlSource } from './yaml-source';

export interface PlanFile {
  plan: StudyPlan;
  shape: StudyShape;
  source: YamlSource;
}

/**
 * Reads and checks a plan and its problems, with no server. The default id comes from what the plan measures,
 * so that the same command finds the same study.
 */
export async function readPlan(
  path: string,
  { id, author_model }: { id?: string; author_model?: string } = {},
): Promise<PlanFile> {
  const source = new YamlSource(await readTextFile(path, LIMITS.yamlFileBytes), path);
  const plan = { ...source.check(planSchema), ...(author_model && { author_model }) };
  let fixedCount: number | null = null;
  if (plan.problems) {
    const places = [resolve(dirname(path), plan.problems), resolve(plan.problems)];
    const found = places.find((place) => existsSync(place));
    if (!found) throw source.errorAt(['problems'], `there is no file ${places[0]}`);
    const countOnly = {
      putJson: async (value: unknown): Promise<string> => {
        if (Array.isArray(value)) fixedCount = value.length;
        return digestOf(JSON.stringify(value));
      },
    };
    Object.assign(plan, { problems: found, problems_ref: await storeProblems(found, countOnly) });
  }
  const name = basename(path, extname(path))
    .replace(/[^\w.-]+/g, '-')
    .slice(0, 60);
  try {
    return {
      plan,
      source,
      shape: shapeStudy(id ?? `${name}-${fingerprintOf(plan).slice(0, 8)}`, plan, fixedCount),
    };
  } catch (error) {
    throw source.errorAt(['repeats'], messageOf(error));
  }
}
