import type { ProjectFile, RefusedFile } from '../../../../contracts/project/project';

/** The entries of each `"outputFiles": [...]` in `text`. They are read one by one, so a cut-off list keeps its whole ones. */
export function* readOutputFiles(text: string): Generator<ProjectFile | RefusedFile> {
  const lists = /"outputFiles"\s*:\s*\[/g;
  while (lists.exec(text)) {
    let [at, start, depth, inString] = [lists.lastIndex, 0, 0, false];
    for (; at < text.length && depth >= 0; at++) {
      const character = text[at];
      if (inString) {
        if (character === '\\') at++;
        inString = character !== '"';
      } else if (character === '"') inString = true;
      else if (character === '{' || character === '[') {
        if (depth++ === 0) start = at;
      } else if ((character === '}' || character === ']') && --depth === 0) {
        yield* readEntry(text.slice(start, at + 1));
      }
    }
    if (depth > 0) yield* readEntry(text.slice(start));
    lists.lastIndex = at;
  }
}

function readEntry(json: string): (ProjectFile | RefusedFile)[] {
  const named = /"filePath"\s*:\s*"([^"]{1,2000})"/.exec(json)?.[1];
  if (named === undefined) return [];
  try {
    const { filePath, code } = JSON.parse(json) as Record<string, unknown>;
    if (typeof filePath === 'string' && typeof code === 'string') return [{ filePath, code }];
    return [{ filePath: named, reason: 'its entry in outputFiles has no text under "code"' }];
  } catch {
    return [{ filePath: named, reason: 'its entry in outputFiles is cut off, or is not valid JSON' }];
  }
}
