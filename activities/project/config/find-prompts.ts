import { stat } from 'node:fs/promises';
import { basename, dirname, parse, resolve } from 'node:path';
import { glob } from 'tinyglobby';
import { digestOf } from '../../../contracts/digest';
import { ConfigurationError } from '../../../contracts/errors';
import { withinProperty } from './check-config';
import { findSteps } from './find-steps';
import type { ProjectConfig } from './project-config';
import { isEvalPrompt, isMultiStepPrompt } from './prompt-classes';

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

const MAX_CHARACTERS = 60;

/** `text` as a name that is safe as a folder and within an id. Where letters are lost, a digest stands in. */
export function safeName(text: string): string {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '');
  const name = plain.replace(/[^\w.]+/g, '-').replace(/^[-._]+|[-.]+$/g, '');
  if (name && name.length <= MAX_CHARACTERS && !/(?!\w)[\p{L}\p{N}]/u.test(plain)) return name;
  const digest = digestOf(text.normalize()).slice(0, 8);
  return name ? `${name.slice(0, MAX_CHARACTERS - digest.length - 1)}-${digest}` : digest;
}
