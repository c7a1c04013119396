import type { Rating } from '../ratings/rating';

const BRAND = Symbol.for('prismflow.MultiStepPrompt');
const EVAL_BRAND = Symbol.for('prismflow.EvalPrompt');

/** A folder of `step-1.md`, `step-2.md` and so on, which run in order on one project. */
export class MultiStepPrompt {
  readonly [BRAND] = true;

  constructor(
    readonly directoryPath: string,
    /** By the step's name, such as `step-2`. */
    readonly stepRatings: Record<string, Rating[]> = {},
    readonly stepMetadata: Record<string, unknown> = {},
  ) {}
}

/** Not `instanceof`, since a package of shared prompts may bring its own copy of prismflow. */
export function isMultiStepPrompt(value: unknown): value is MultiStepPrompt {
  return BRAND in Object(value);
}

interface EvalPromptOptions {
  contextFilePatterns?: string[];
  extraRatings?: Rating[];
}

/** A prompt that the config gives as text. Its ratings find `metadata` on their `prompt`. */
export class EvalPromptWithMetadata<Metadata = unknown> {
  readonly [EVAL_BRAND] = true;

  constructor(
    readonly name: string,
    readonly text: string,
    readonly opts: EvalPromptOptions & { metadata?: Metadata } = {},
  ) {}
}

export class EvalPrompt extends EvalPromptWithMetadata<undefined> {}

export function isEvalPrompt(value: unknown): value is EvalPromptWithMetadata {
  return EVAL_BRAND in Object(value);
}
