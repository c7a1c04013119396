import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { ConfigurationError } from '../contracts/errors';
import { isPattern, type LanguageForm } from '../contracts/program';
import { PACKAGE_ROOT } from './folders';
import { configReader } from './read-text-file';
import { YamlSource } from './yaml-source';

const FILE = join('configs', 'languages.yaml');

const word = z.union([z.string(), z.number()]).transform(String);
/** Text is split at its spaces. No shell reads it. */
const command = z.preprocess(
  (value) => (typeof value === 'string' ? value.trim().split(/\s+/) : value),
  z.array(word).min(1),
);

const languageSchema = z.strictObject({
  file: z.string().regex(/^\w[\w.-]*$/, 'must be the name of a file, such as main.c'),
  build: command.optional(),
  run: command,
  fences: z.array(word.transform((label) => label.toLowerCase())).default([]),
  title: z.string().optional(),
  note: z.string().optional(),
  sign: z.string().refine(isPattern, 'must be a regular expression').optional(),
  env: z.record(z.string(), word).optional(),
  runtime: z
    .strictObject({ threads: z.int().min(0).optional(), memory_mib: z.number().min(0).optional() })
    .optional(),
  reads: z.array(z.string().regex(/^(\/|\{home\})./, 'must start with / or {home}')).optional(),
  home: command.optional(),
  prepare: command.optional(),
  version: command.optional(),
  sample: z.string().optional(),
});
const fileSchema = z.record(
  z.string().regex(/^[a-z][\w+#-]*$/, 'must be a name in lower case'),
  languageSchema,
);

/** An entry of languages.yaml. */
export type Language = LanguageForm & z.output<typeof languageSchema>;

const readLanguageFile = configReader((text, file): Language[] =>
  Object.entries(new YamlSource(text, file).check(fileSchema.nullish()) ?? {}).map(([name, entry]) => ({
    ...entry,
    name,
    title: entry.title ?? name,
    fences: [...new Set([name, ...entry.fences])],
  })),
);

/** The shipped languages and those of the working folder, which override them. */
export async function readLanguages(): Promise<Map<string, Language>> {
  const files = [join(PACKAGE_ROOT, FILE), FILE].filter(existsSync);
  const lists = await Promise.all(files.map(readLanguageFile));
  return new Map(lists.flat().map((language) => [language.name, language]));
}

/** By its name, or by a label of its code blocks, such as `C++`. */
export async function findLanguage(name: string): Promise<Language> {
  const [languages, wanted] = [await readLanguages(), name.trim().toLowerCase()];
  const found =
    languages.get(wanted) ?? [...languages.values()].find(({ fences }) => fences.includes(wanted));
  if (found) return found;
  throw new ConfigurationError(
    `No such language: "${name}". There are: ${[...languages.keys()].join(', ')}. Another can be added in ${FILE}.`,
  );
}

/** A plan's languages, under their own names. */
export async function languagesOf({
  languages,
}: {
  languages?: string[] | null;
}): Promise<string[] | undefined> {
  return languages
    ? [...new Set(await Promise.all(languages.map(async (name) => (await findLanguage(name)).name)))]
    : undefined;
}
