import { systemPromptsOf, type ProjectManifest } from '../../contracts/project/project';

/** Shorter text, such as `{}`, occurs in a prompt by chance. */
const DISTINCTIVE_CHARACTERS = 16;
const LEFT_OUT = '[system prompt left out]';

const squeeze = (text: string): string => text.replace(/\s+/g, ' ').trim();

/** The system prompts of the runs that set `classifyPrompts`. */
export class ClassifiedPrompts {
  private readonly prompts: string[];
  private readonly squeezed: string[];

  constructor(runs: { manifest: ProjectManifest | null }[]) {
    this.prompts = runs
      .flatMap(({ manifest }) => (manifest?.classify_prompts ? systemPromptsOf(manifest) : []))
      .map((prompt) => prompt.trim())
      .sort((a, b) => b.length - a.length);
    this.squeezed = this.prompts.map(squeeze).filter(Boolean);
  }

  get exist(): boolean {
    return this.prompts.length > 0;
  }

  /** A copy without the prompts, which a model, a rating or a provider's error may have quoted. */
  redact<T>(value: T): T {
    if (!this.exist) return value;
    const distinctive = this.prompts.filter((prompt) => prompt.length >= DISTINCTIVE_CHARACTERS);
    return JSON.parse(JSON.stringify(value), (_, each: unknown) =>
      typeof each === 'string'
        ? distinctive.reduce((text, prompt) => text.replaceAll(prompt, LEFT_OUT), each)
        : each,
    ) as T;
  }

  /** Whether a file holds a prompt, or is part of one once its `{{...}}` are filled in. */
  areRevealedBy(fileText: string): boolean {
    const text = squeeze(fileText);
    const pieces = text.split(/\{\{[^{}]*\}\}/).map((piece) => piece.trim());
    const isDistinctive = pieces.join('').length >= DISTINCTIVE_CHARACTERS;
    return this.squeezed.some(
      (prompt) =>
        (prompt.length >= DISTINCTIVE_CHARACTERS ? text.includes(prompt) : text === prompt) ||
        (isDistinctive && pieces.every((piece) => prompt.includes(piece))),
    );
  }
}
