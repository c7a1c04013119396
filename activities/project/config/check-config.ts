import { z } from 'zod';
import { isRegExp } from 'node:util/types';
import { ConfigurationError } from '../../../contracts/errors';
import { isRecord } from '../../../contracts/json';
import { describeProblems, listProblems, type Problem } from '../../../contracts/schema-issues';
import { PerFileRatingContentType, RatingCategory, RatingKind } from '../ratings/rating';
import type { LoadedProjectConfig } from './project-config';
import { EvalPromptWithMetadata, isEvalPrompt, isMultiStepPrompt, MultiStepPrompt } from './prompt-classes';

type CheckedConfig = Omit<LoadedProjectConfig, 'digest'>;

const UNSUPPORTED = ['analysisPrompts', 'augmentExecutablePrompt', 'executor', 'expectedRatingHash'];

const text = z.string().trim().min(1);
const callable = z.custom((value) => typeof value === 'function', 'must be a function');

const memberOf = (name: string, members: object): string =>
  `must be one of ${Object.keys(members)
    .filter((key) => Number.isNaN(Number(key)))
    .map((key) => `${name}.${key}`)
    .join(', ')}`;

const PERCENTAGE = "must be a percentage, such as '30%'";
const CONTENT_TYPE = memberOf('PerFileRatingContentType', PerFileRatingContentType);
const contentType = z.enum(PerFileRatingContentType, CONTENT_TYPE);
const pattern = z.custom(isRegExp, 'must be a regular expression').optional();

const ratingWeightSchema = z.strictObject({
  category: z.enum(RatingCategory, memberOf('RatingCategory', RatingCategory)),
  scoreReduction: z.string(PERCENTAGE).regex(/^(\d+\.?\d*|\.\d+) ?%$/, PERCENTAGE),
  groupingLabels: z.array(z.string()).optional(),
});

const ratingSchema = ratingWeightSchema
  .extend({
    id: z.string().min(1).max(200),
    name: z.string().min(1),
    description: z.string(),
    kind: z.enum(RatingKind, memberOf('RatingKind', RatingKind)),
    rate: callable,
    filter: z
      .preprocess(
        (value) => (typeof value === 'object' ? value : { type: value }),
        z.strictObject({ type: contentType, pattern, pathPattern: pattern }),
      )
      .optional(),
  })
  .refine(({ kind, filter }) => (kind === RatingKind.PER_FILE) === (filter !== undefined), {
    path: ['filter'],
    error: 'is required in a RatingKind.PER_FILE rating, and has no use in any other',
  });

/** A list within the list is spread, since `[...first, second]` is a common way to write two lists. */
const ratingsSchema = z.preprocess(
  (value) => (Array.isArray(value) ? value.flat() : value),
  z.array(ratingSchema),
);

const configSchema = z.strictObject({
  displayName: text,
  id: text.optional(),
  clientSideFramework: text,
  fullStackFramework: text.optional(),
  ratings: ratingsSchema,
  ratingOverrides: z.record(z.string(), ratingWeightSchema.partial()).optional(),
  packageManager: z.enum(['npm', 'pnpm', 'yarn']).optional(),
  generationSystemPrompt: text,
  repairSystemPrompt: text.optional(),
  editingSystemPrompt: text.optional(),
  codeRatingPrompt: text.optional(),
  visualRatingPrompt: text.optional(),
  categoryOverrides: z
    .partialRecord(
      z.enum(RatingCategory),
      z.strictObject({ name: z.string().optional(), maxPoints: z.number().min(0).optional() }),
    )
    .refine(
      (given) => Object.values(RatingCategory).some((id) => given[id]?.maxPoints !== 0),
      'must leave some points',
    )
    .optional(),
  promptTimeoutMinutes: z.number().positive().max(10_000).optional(),
  augmentGeneratedFile: callable.optional(),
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
  serveCommand: text.nullish(),
  testCommand: text.optional(),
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

const evalPromptSchema = z
  .object({
    name: text,
    text,
    opts: z.strictObject({
      metadata: z.unknown().optional(),
      contextFilePatterns: z.array(text).optional(),
      extraRatings: ratingsSchema.optional(),
    }),
  })
  .transform((each) => new EvalPromptWithMetadata(each.name, each.text, each.opts as never));

const isBlank = (value: unknown): boolean => value == null || (typeof value === 'string' && !value.trim());

/** Checks a config's shape. Its files are checked as they are read. */
export function checkConfig(exported: unknown, file: string): CheckedConfig {
  if (!isRecord(exported)) {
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

  // A blank value is one that is not set, but for `serveCommand: null`, which turns serving off.
  const given = Object.fromEntries(
    Object.entries(exported).filter(
      ([key, value]) => !isBlank(value) || (key === 'serveCommand' && value === null),
    ),
  );
  for (const key of UNSUPPORTED) {
    if (key in given && !(Array.isArray(given[key]) && given[key].length === 0)) {
      refuse('is a property of web-codegen-scorer that prismflow does not support', key);
    }
    delete given[key];
  }
  const config = parse(configSchema, given) as CheckedConfig | undefined;
  const executablePrompts = Array.from(
    Array.isArray(given.executablePrompts) ? given.executablePrompts : [],
    (entry, index) =>
      parse(
        isMultiStepPrompt(entry) ? multiStepSchema : isEvalPrompt(entry) ? evalPromptSchema : promptSchema,
        entry,
        'executablePrompts',
        index,
      ),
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
