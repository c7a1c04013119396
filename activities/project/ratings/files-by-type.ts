import type { ProjectFile } from '../../../contracts/project/project';
import { PerFileRatingContentType } from './rating';
import { parseScript, removeComments } from './script-syntax';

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

/** The few fields that are read of Babel's many kinds of node. */
interface Node {
  type?: string;
  name?: string;
  value?: unknown;
  key?: Node;
  callee?: Node;
  expression?: Node;
  arguments?: Node[];
  properties?: Node[];
  elements?: (Node | null)[];
  quasis?: { value: { cooked: string } }[];
}

/** The inline templates and styles of a file's Angular components. */
function inlineResources(code: string, filePath: string): { templates: string[]; styles: string[] } {
  const found = { templates: [] as string[], styles: [] as string[] };
  const unvisited: unknown[] = code.includes('@Component') ? [parseScript(code, filePath)?.program] : [];
  for (const node of unvisited as (Node | null | undefined)[]) {
    if (typeof node !== 'object' || node === null) continue;
    for (const child of Object.values(node)) if (typeof child === 'object') unvisited.push(child);
    if (node.type !== 'Decorator' || node.expression?.callee?.name !== 'Component') continue;
    for (const { key, value } of node.expression.arguments?.[0]?.properties ?? []) {
      const name = key?.name ?? key?.value;
      if (name === 'template') found.templates.push(...textsOf(value as Node));
      if (name === 'styles') found.styles.push(...textsOf(value as Node));
    }
  }
  return found;
}

function textsOf(node: Node | null | undefined): string[] {
  if (node?.type === 'StringLiteral') return [node.value as string];
  // With a `${}` in it, the text is not known.
  if (node?.quasis?.length === 1) return [node.quasis[0]!.value.cooked];
  return node?.elements?.flatMap(textsOf) ?? [];
}
