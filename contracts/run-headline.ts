import { conceptsOf, type RunRequest } from './request';

// Temporal allows a summary 200 bytes, and a character takes up to three.
const MOST_CHARACTERS = 64;

/** The start of `text`, on one line. */
export function shorten(text: string, mostCharacters: number): string {
  const characters = [...text.slice(0, 4 * mostCharacters).replace(/[\s\p{Cc}]+/gu, ' ')];
  return characters.slice(0, mostCharacters).join('') + (characters[mostCharacters] ? '…' : '');
}

/** One line of the Web UI's Markdown in which `text` stays text. */
export function uiSummary(text: string): string {
  const short = shorten(text, MOST_CHARACTERS);
  // An underscore inside a word is no emphasis, and role names read better unescaped.
  return short.replace(/[\\`*[\]<>~|&]|(?<!\w)_|_(?!\w)|:(?=\/\/)|(?<=www)\.|^[#+-]/g, '\\$&');
}

/** What a run is about: `recursion, sorting (easy)`. */
export function runHeadline(request: RunRequest): string {
  const firstLine = request.problem_statement
    ?.trim()
    .split('\n', 1)[0]
    ?.replace(/^#+\s*/, '');
  const subject = shorten(conceptsOf(request).join(', ') || firstLine || 'custom request', 90);
  return request.difficulty_level ? `${subject} (${request.difficulty_level})` : subject;
}
