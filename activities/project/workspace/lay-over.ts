import { posix } from 'node:path';
import type { ProjectFile, RefusedFile } from '../../../contracts/project/project';

const MOST_NAME_BYTES = 255;
const MOST_PATH_BYTES = 1024;

/** Sorts generated files into those that fit among the project's own, by their plain paths, and those refused. */
export function layOver(
  ownPaths: Iterable<string>,
  generated: ProjectFile[],
): { accepted: Map<string, string>; refused: RefusedFile[] } {
  const files = new Set(ownPaths);
  const folders = new Set([...files].flatMap(foldersOf));
  function reasonAgainst(path: string): string | null {
    const names = path.split('/');
    if (path.startsWith('/') || names.includes('..')) return 'It leads out of the project.';
    if (/[\p{Cc}\p{Cs}]/u.test(path)) return 'Its name has a character that is not text.';
    if (names.some((name) => name.toLowerCase() === 'node_modules')) return 'It lies among the dependencies.';
    const isLong = names.some((name) => Buffer.byteLength(name) > MOST_NAME_BYTES);
    if (isLong || Buffer.byteLength(path) > MOST_PATH_BYTES) return 'Its name is too long.';
    if (path === '.' || path.endsWith('/') || folders.has(path)) return 'It is a folder.';
    const file = foldersOf(path).find((folder) => files.has(folder));
    return file === undefined ? null : `${file} is a file, not a folder.`;
  }

  const accepted = new Map<string, string>();
  const refused: RefusedFile[] = [];
  for (const { filePath, code } of generated) {
    const path = posix.normalize(filePath);
    const reason = reasonAgainst(path);
    if (reason) {
      refused.push({ filePath, reason });
      continue;
    }
    accepted.set(path, code);
    files.add(path);
    for (const folder of foldersOf(path)) folders.add(folder);
  }
  return { accepted, refused };
}

function foldersOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}
