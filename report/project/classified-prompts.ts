import { systemPromptsOf, type ProjectManifest } from '../../contracts/project/project';

/** Shorter text, such as `{}`, occurs in a prompt by chance. */
const TELLING_CHARACTERS = 16;
const LEFT_OUT = '[system prompt left out]';

const squeeze = (text: string): string => text.replace(/\s+/g, ' ').trim();

/** The system prompts of the runs that set `classifyPrompts`. */
export class ClassifiedPrompts {
  private readonly prompts: string[];
  private readonly squeezed: string[];

  constructor(manifests: (ProjectManifest | null)[]) {
    this.prompts = manifests
      .flatMap((each) => (each?.classify_prompts ? systemPromptsOf(each) : []))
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
    const telling = this.prompts.filter((prompt) => prompt.length >= TELLING_CHARACTERS);
    return JSON.parse(JSON.stringify(value), (_, each: unknown) =>
      typeof each === 'string'
        ? telling.reduce((text, prompt) => text.replaceAll(prompt, LEFT_OUT), each)
        : each,
    ) as T;
  }

  /** Whether a file holds a prompt, or is part of one once its `{{...}}` are filled in. */
  areRevealedBy(fileText: string): boolean {
    const text = squeeze(fileText);
    const pieces = text.split(/\{\{[^{}]*\}\}/).map((piece) => piece.trim());
    const isTelling = pieces.join('').length >= TELLING_CHARACTERS;
    return this.squeezed.some(
      (prompt) =>
        (prompt.length >= TELLING_CHARACTERS ? text.includes(prompt) : text === prompt) ||
        (isTelling && pieces.every((piece) => prompt.includes(piece))),
    );
  }
}
