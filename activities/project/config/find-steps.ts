import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ConfigurationError } from '../../../contracts/errors';
import type { MultiStepPrompt } from './prompt-classes';

/** The number in `step-2` or `step-2.md`; NaN for any other name. */
export const stepNumberOf = (name: string): number => Number(/^step-(\d{1,6})(\.md)?$/.exec(name)?.[1]);

/** A multi-step prompt's files, in numeric order. */
export async function findSteps(
  folder: string,
  prompt: MultiStepPrompt,
): Promise<{ step: number; path: string }[]> {
  const names = await readdir(folder).catch(() => {
    throw new ConfigurationError(`${folder} is not a folder that can be read`);
  });
  const files = new Map<number, string>();
  // Hidden files are an editor's or a file manager's.
  for (const name of names.filter((each) => !each.startsWith('.')).sort()) {
    const step = stepNumberOf(name);
    if (Number.isNaN(step) || !name.endsWith('.md')) {
      throw new ConfigurationError(
        `${join(folder, name)}: each file in this folder must be step-<number>.md`,
      );
    }
    if (files.has(step))
      throw new ConfigurationError(`${folder}: ${files.get(step)} and ${name} are one step`);
    files.set(step, name);
  }
  if (files.size === 0) throw new ConfigurationError(`${folder} has no steps; the first is step-1.md`);

  const steps = [...files].sort(([left], [right]) => left - right);
  for (const key of Object.keys({ ...prompt.stepRatings, ...prompt.stepMetadata })) {
    if (files.has(stepNumberOf(key))) continue;
    const known = steps.map(([step]) => `step-${step}`).join(', ');
    throw new ConfigurationError(`no such step "${key}" in ${folder}. There are ${known}.`);
  }
  return steps.map(([step, name]) => ({ step, path: join(folder, name) }));
}
