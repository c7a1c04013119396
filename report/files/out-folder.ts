import { mkdir, mkdtemp, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { digestOf } from '../../contracts/digest';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { OptionalFiles } from './optional-files';
import { TextFile } from './text-file';

export const REPORT_FILES = {
  results: 'results.jsonl',
  transcripts: 'transcripts.jsonl',
  table: 'results.csv',
  problems: 'problems.jsonl',
  failed: 'failed-problems.jsonl',
  summary: 'summary.json',
  page: 'report.html',
} as const;

export type ReportFile = keyof typeof REPORT_FILES;
export type ReportFiles = Record<ReportFile, TextFile>;

const NAME_CHARACTERS = 60;

/** `reports/ID`. */
export function defaultOutFolder(ids: string[]): string {
  return join('reports', safeNameOf([...new Set(ids)].join('+')));
}

/** Text that is unsafe as a folder's or file's name is made safe, with a digest added to keep it distinct. */
export function safeNameOf(wanted: string, ending = ''): string {
  const safe = wanted.replace(/^\.|[^\p{L}\p{N}._+-]/gu, '_');
  if (safe && safe === wanted && Buffer.byteLength(safe + ending) <= 255) return safe + ending;
  const digest = digestOf(wanted).slice(0, 8);
  const start = [...safe].slice(0, NAME_CHARACTERS - Math.ceil(ending.length / 4));
  return `${start.join('')}-${digest}${ending}`;
}

/** Makes the folder, and throws a `ConfigurationError` unless a report can be written into it. */
export async function checkOutFolder(folder: string): Promise<void> {
  if (folder === '') throw new ConfigurationError('--out: must name a folder');
  try {
    await makeFolder(resolve(folder));
    await rm(await makeStaging(folder), { recursive: true });
    for (const name of Object.values(REPORT_FILES)) {
      if ((await stat(join(folder, name)).catch(() => null))?.isDirectory())
        throw new Error(`${name} is a folder`);
    }
  } catch (error) {
    throw new ConfigurationError(`${cannotWrite(folder, error)} Choose another folder with --out.`);
  }
}

/** `write` fills the named files, in a hidden folder. They replace the earlier ones only once all are on disk. */
export async function replaceReport<T>(
  folder: string,
  names: ReportFile[],
  write: (files: ReportFiles, optional: OptionalFiles) => Promise<T>,
): Promise<T> {
  await checkOutFolder(folder);
  const staging = await makeStaging(folder);
  const files = {} as ReportFiles;
  try {
    for (const name of names) files[name] = await TextFile.create(join(staging, REPORT_FILES[name]));
    const optional = new OptionalFiles(staging);
    const result = await write(files, optional);
    for (const name of names) await files[name].sync();
    await optional.sync();
    await optional.moveTo(folder);
    for (const name of names)
      await rename(join(staging, REPORT_FILES[name]), join(folder, REPORT_FILES[name]));
    return result;
  } catch (error) {
    const isDisk = /^E(NOSPC|DQUOT|FBIG|IO|ROFS|ACCES|PERM)$/.test(
      (error as NodeJS.ErrnoException).code ?? '',
    );
    if (!isDisk) throw error;
    throw new Error(
      `${cannotWrite(folder, error)} The results are kept: \`prismflow report\` writes it again.`,
      { cause: error },
    );
  } finally {
    await Promise.allSettled(Object.values(files).map((file) => file.close()));
    await rm(staging, { recursive: true, force: true });
  }
}

/** Node's recursive mkdir never returns where a file system answers "no such file" to every new name. */
async function makeFolder(path: string): Promise<void> {
  if (await stat(path).catch(() => null)) return;
  await makeFolder(dirname(path));
  await mkdir(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EEXIST') throw error;
  });
}

function makeStaging(folder: string): Promise<string> {
  return mkdtemp(join(folder, '.writing-'));
}

function cannotWrite(folder: string, error: unknown): string {
  const cause = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? messageOf(error);
  return `Cannot write the report to ${folder}: ${cause}.`;
}
