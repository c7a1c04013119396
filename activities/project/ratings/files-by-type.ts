import type { ProjectFile } from '../../../contracts/project/project';
import { inlineResources } from './inline-resources';
import { PerFileRatingContentType } from './rating';
import { removeComments } from './script-syntax';

/** `code` has no comments; `source` is as it was written. */
export type RatedFile = ProjectFile & { source: string };

const { TS, CSS, HTML, UNKNOWN } = PerFileRatingContentType;

export function filesByType(files: ProjectFile[]): Record<PerFileRatingContentType, RatedFile[]> {
  const sorted: Record<PerFileRatingContentType, RatedFile[]> = {
    [TS]: [],
    [CSS]: [],
    [HTML]: [],
    [UNKNOWN]: [],
  };
  for (const { filePath, code } of files) {
    const rated = (source: string, language: string): RatedFile => ({
      filePath,
      source,
      code: removeComments(source, language),
    });
    const file = rated(code, filePath);
    sorted[UNKNOWN].push(file);
    if (/\.s?css$/i.test(filePath)) sorted[CSS].push(file);
    if (/\.(html|vue|svelte)$/i.test(filePath)) sorted[HTML].push(file);
    if (!/\.[cm]?tsx?$/i.test(filePath)) continue;
    sorted[TS].push(file);
    const { templates, styles } = inlineResources(code, filePath);
    sorted[HTML].push(...templates.map((template) => rated(template, '.html')));
    sorted[CSS].push(...styles.map((style) => rated(style, '.scss')));
  }
  return sorted;
}
