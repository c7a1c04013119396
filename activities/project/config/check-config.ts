import { z } from 'zod';
import { ConfigurationError } from '../../../contracts/errors';
import { describeProblems, listProblems, type Problem } from '../../../contracts/schema-issues';
import { isMultiStepPrompt, MultiStepPrompt } from './multi-step-prompt';
import type { LoadedProjectConfig } from './project-config';
import { ratingsSchema, ratingWeightSchema } from './rating-schema';

type CheckedConfig = Omit<LoadedProjectConfig, 'digest'>;

const UNSUPPORTED = [
  'analysisPrompts',
  'augmentExecutablePrompt',
  'augmentGeneratedFile',
  'categoryOverrides',
  'codeRatingPrompt',
  'editingSystemPrompt',
  'executor',
  'expectedRatingHash',
  'promptTimeoutMinutes',
];

const text = z.string().trim().min(1);

const configSchema = z.strictObject({
  displayName: text,
  id: text.optional(),
  clientSideFramework: text,
  fullStackFramework: text.optional(),
  ratings: ratingsSchema,
  ratingOverrides: z.record(z.string(), ratingWeightSchema.partial()).optional(),
  packageManager: z.enum(['npm', 'pnpm', 'yarn']).optional(),
  generationSystemPrompt: text,
  repairSystemPrompt: text.nullish(),
  executablePrompts: z.array(z.unknown()).min(1),
  classifyPrompts: z.boolean().optional(),
  skipInstall: z.boolean().optional(),
  sourceDirectory: text.optional(),
  projectTemplate: text.optional(),
  mcpServers: z
    .array(
      z.strictObject({
        name: text,
        command: text,
        args: z.array(z.string()).default([]),
        env: z.record(z.string(), z.string()).default({}),
      }),
    )
    .default([]),
  buildCommand: text.optional(),
  serveCommand: text.optional(),
  testCommand: text.nullish(),
});

const promptSchema = z.union([
  text,
  z.strictObject({ path: text, name: text.optional(), ratings: ratingsSchema.optional() }),
]);

const multiStepSchema = z
  .object({
    directoryPath: text,
    stepRatings: z.record(z.string(), ratingsSchema),
    stepMetadata: z.record(z.string(), z.unknown()),
  })
  .transform((each) => new MultiStepPrompt(each.directoryPath, each.stepRatings as never, each.stepMetadata));

/** Checks a config's shape. Its files are checked as they are read. */
export function checkConfig(exported: unknown, file: string): CheckedConfig {
  if (typeof exported !== 'object' || exported === null || Array.isArray(exported)) {
    throw new ConfigurationError(`${file}: must export the config object: export default { ... }`);
  }
  const problems: Problem[] = [];
  const refuse = (cause: string, ...path: PropertyKey[]): void => void problems.push({ path, cause });
  const parse = (schema: z.ZodType, value: unknown, ...path: PropertyKey[]): unknown => {
    const { data, error } = schema.safeParse(value);
    for (const { path: inner, cause } of listProblems(error?.issues ?? [], schema)) {
      refuse(cause, ...path, ...inner);
    }
    return data;
  };

  const given: Record<string, unknown> = { ...exported };
  for (const key of UNSUPPORTED) {
    if (given[key] !== undefined && given[key] !== null) {
      refuse('is a property of web-codegen-scorer that prismflow does not support', key);
    }
    delete given[key];
  }
  const config = parse(configSchema, given) as CheckedConfig | undefined;
  const executablePrompts = Array.from(
    Array.isArray(given.executablePrompts) ? given.executablePrompts : [],
    (entry, index) =>
      parse(isMultiStepPrompt(entry) ? multiStepSchema : promptSchema, entry, 'executablePrompts', index),
  ) as CheckedConfig['executablePrompts'];

  const ids = config?.ratings.map(({ id }) => id) ?? [];
  const overrides = new Map(Object.entries(config?.ratingOverrides ?? {}));
  for (const id of overrides.keys()) {
    if (!ids.includes(id)) refuse(`no such rating; there are ${ids.join(', ')}`, 'ratingOverrides', id);
  }
  config?.mcpServers.forEach(({ name }, index, servers) => {
    const isRepeat = servers.findIndex((server) => server.name === name) < index;
    if (isRepeat) refuse(`another server is named ${name} too`, 'mcpServers', index, 'name');
  });
  if (!config || problems.length > 0) {
    const lines = describeProblems(problems).map((problem) => `${file}: ${problem}`);
    throw new ConfigurationError(lines.join('\n'));
  }

  const ratings = config.ratings.map((rating) => {
    const { category = rating.category, scoreReduction = rating.scoreReduction } =
      overrides.get(rating.id) ?? {};
    return { ...rating, ...overrides.get(rating.id), category, scoreReduction };
  });
  return { ...config, ratings, executablePrompts };
}

/** Names the config and its property in any ConfigurationError of `work`. */
export async function withinProperty<T>(file: string, property: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error;
    throw new ConfigurationError(`${file}: ${property}: ${error.message}`);
  }
}
