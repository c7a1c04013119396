import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join, parse, resolve } from 'node:path';
import { glob } from 'tinyglobby';
import { digestOf } from '../../../contracts/digest';
import { ConfigurationError } from '../../../contracts/errors';
import { withinProperty } from './check-config';
import type { ProjectConfig } from './project-config';
import { isEvalPrompt, isMultiStepPrompt, type MultiStepPrompt } from './prompt-classes';

export interface FoundPrompt {
  name: string;
  /** Its file, or its folder of steps. */
  path: string;
  /** The indexes in `executablePrompts` that list it. */
  entries: number[];
  steps: { step: number | null; path: string }[];
}

export const stepName = (prompt: string, step: number | null): string =>
  step === null ? prompt : `${prompt}-step-${step}`;

/** The files of `executablePrompts`, under unique names. A prompt that is listed twice runs once. */
export async function findPrompts(configPath: string, config: ProjectConfig): Promise<FoundPrompt[]> {
  const found = new Map<string, FoundPrompt>();
  for (const [index, entry] of config.executablePrompts.entries()) {
    const matches = await withinProperty(configPath, `executablePrompts[${index}]`, () =>
      matchEntry(dirname(configPath), entry, index),
    );
    for (const match of matches) {
      const key = JSON.stringify([match.name, match.path]);
      found.set(key, { ...match, entries: [...(found.get(key)?.entries ?? []), index] });
    }
  }

  const prompts = [...found.values()].map((prompt) => ({ ...prompt, name: safeName(prompt.name) }));
  for (const prompt of new Set(findClashes(prompts).flat())) {
    prompt.name = safeName(`${basename(dirname(prompt.path))}-${prompt.name}`);
  }
  const [clash] = findClashes(prompts);
  if (!clash) return prompts;
  const paths = clash.map(({ path }) => path).join(' and ');
  throw new ConfigurationError(`${configPath}: executablePrompts: ${paths} have the same name. Rename one.`);
}

/** Case is ignored, as some file systems ignore it. */
function findClashes(prompts: FoundPrompt[]): FoundPrompt[][] {
  const owners = new Map<string, FoundPrompt[]>();
  for (const prompt of prompts) {
    const name = prompt.name.toLowerCase();
    for (const each of new Set([name, ...prompt.steps.map(({ step }) => stepName(name, step))])) {
      owners.set(each, [...(owners.get(each) ?? []), prompt]);
    }
  }
  return [...owners.values()].filter((group) => group.length > 1);
}

async function matchEntry(
  folder: string,
  entry: ProjectConfig['executablePrompts'][number],
  index: number,
): Promise<Omit<FoundPrompt, 'entries'>[]> {
  if (isEvalPrompt(entry)) {
    const path = `executablePrompts[${index}]`;
    return [{ name: entry.name, path, steps: [{ step: null, path }] }];
  }
  if (isMultiStepPrompt(entry)) {
    const path = resolve(folder, entry.directoryPath);
    return [{ name: basename(path), path, steps: await findSteps(path, entry) }];
  }
  const { path: pattern, name } = typeof entry === 'string' ? { path: entry, name: undefined } : entry;
  // A file's own name may hold brackets, which a glob reads differently.
  const exact = resolve(folder, pattern);
  const isFile = (await stat(exact).catch(() => null))?.isFile();
  const paths = isFile ? [exact] : await glob(pattern, { cwd: folder, absolute: true });
  if (paths.length === 0) throw new ConfigurationError(`no file matches ${pattern} in ${folder}`);
  return paths
    .sort(new Intl.Collator('en', { numeric: true }).compare)
    .map((path) => ({ name: name ?? parse(path).name, path, steps: [{ step: null, path }] }));
}

/** The number in `step-2` or `step-2.md`; NaN for any other name. */
export const stepNumberOf = (name: string): number => Number(/^step-(\d{1,6})(\.md)?$/.exec(name)?.[1]);

/** A multi-step prompt's files, in numeric order. */
async function findSteps(folder: string, prompt: MultiStepPrompt): Promise<{ step: number; path: string }[]> {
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

const MAX_CHARACTERS = 60;

/** `text` as a name that is safe as a folder and within an id. Where letters are lost, a digest stands in. */
export function safeName(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  const name = plain.replace(/[^\w.]+/g, '-').replace(/^[-._]+|[-.]+$/g, '');
  if (name && name.length <= MAX_CHARACTERS && !/(?!\w)[\p{L}\p{N}]/u.test(plain)) return name;
  const digest = digestOf(text.normalize()).slice(0, 8);
  return name ? `${name.slice(0, MAX_CHARACTERS - digest.length - 1)}-${digest}` : digest;
}
