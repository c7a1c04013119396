import { constants } from 'node:fs';
import {
  copyFile,
  lstat,
  mkdir,
  mkdtemp,
  readdir,
  readFile,
  realpath,
  rename,
  rm,
  writeFile,
} from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { digestOf } from '../../contracts/digest';
import { messageOf } from '../../contracts/errors';
import type { ProjectLayout, StepResult, StepWork } from '../../contracts/project/project';
import { checkProjectPath } from '../../contracts/project/safe-path';
import { safeNameOf, REPORT_FILES } from '../files/out-folder';
import type { ClassifiedPrompts } from './classified-prompts';
import type { OpenProjectRun } from './open-project-run';

const PROJECTS_FOLDER = 'projects';
/** Marks a folder as ours to replace, and says what it holds. */
const MARKER = '.prismflow-snapshot';

export type ListOwnFiles = (layout: ProjectLayout) => Promise<OwnFiles>;

export interface KeptProjects {
  /** Null if no project was kept. */
  folder: string | null;
  warnings: string[];
}

interface KeeperOptions {
  outFolder: string;
  listOwnFiles: ListOwnFiles;
  classified: ClassifiedPrompts;
  byRun: boolean;
}

/** Keeps each step's project. A project that cannot be kept is a warning, and does not cost the report. */
export class ProjectKeeper {
  private readonly ownFiles = new Map<OpenProjectRun, OwnFiles | null>();
  private readonly kept = new Set<string>();
  private readonly warnings = new Set<string>();

  constructor(private readonly options: KeeperOptions) {}

  async keep(run: OpenProjectRun, step: StepResult): Promise<void> {
    if (!this.ownFiles.has(run)) this.ownFiles.set(run, await this.findOwnFiles(run));
    try {
      let parent = await enterFolder(join(this.options.outFolder, PROJECTS_FOLDER));
      if (this.options.byRun) parent = await enterFolder(join(parent, safeNameOf(run.id)));
      const folder = join(parent, safeNameOf(step.prompt));
      await this.replace(folder, run, step);
      this.kept.add(folder);
    } catch (error) {
      this.warnings.add(`A project was not kept: ${messageOf(error)}`);
    }
  }

  async finish(): Promise<KeptProjects> {
    for (const parent of new Set([...this.kept].map((folder) => dirname(folder)))) {
      for (const folder of (await readdir(parent)).map((name) => join(parent, name))) {
        if (!this.kept.has(folder) && (await markOf(folder)) !== null)
          this.warnings.add(`${folder} is from an earlier report.`);
      }
    }
    return {
      folder: this.kept.size > 0 ? resolve(this.options.outFolder, PROJECTS_FOLDER) : null,
      warnings: [...this.warnings],
    };
  }

  private async replace(folder: string, run: OpenProjectRun, step: StepResult): Promise<void> {
    const own = this.ownFiles.get(run);
    const content = [run.request?.manifest_ref, this.options.classified.exist, step.files];
    const digest = digestOf(JSON.stringify(content));
    const earlier = await markOf(folder);
    // The same project stays, with whatever has been installed or edited in it.
    if (earlier === `${digest} whole\n`) return;
    if (earlier === null && (await lstat(folder).catch(() => null)))
      throw new Error(`${folder} exists, and prismflow did not write it.`);

    const staging = await mkdtemp(join(dirname(folder), '.writing-'));
    try {
      const draft = await enterFolder(join(staging, 'new'));
      await writeFile(join(draft, MARKER), `${digest} ${own ? 'whole' : 'generated'}\n`);
      for (const fault of await writeSnapshot(draft, own ?? new Map(), step))
        this.warnings.add(`${folder}: ${fault}`);
      if (earlier !== null) await rename(folder, join(staging, 'old'));
      await rename(draft, folder);
    } finally {
      await rm(staging, { recursive: true, force: true });
    }
  }

  private async findOwnFiles({ id, manifest }: OpenProjectRun): Promise<OwnFiles | null> {
    const { listOwnFiles, classified, outFolder } = this.options;
    if (!manifest) return null;
    try {
      await lstat(dirname(manifest.config_path));
      const realOut = await realpath(outFolder);
      const own: OwnFiles = new Map();
      for (const [path, source] of await listOwnFiles(manifest)) {
        if (isReportFile(relative(realOut, source))) continue;
        if (classified.exist && classified.areRevealedBy(await readFile(source, 'utf8')))
          this.warnings.add(`${path} is left out of the projects, because system prompts are classified.`);
        else own.set(path, source);
      }
      return own;
    } catch (error) {
      this.warnings.add(
        `The environment of ${id} cannot be read, so only the generated files are kept: ${messageOf(error)}`,
      );
      return null;
    }
  }
}

/** The report's folder may lie inside the project, and must not be copied into itself. */
function isReportFile(pathInOutFolder: string): boolean {
  const [first = ''] = pathInOutFolder.split(sep);
  return first.startsWith('.writing-') || [PROJECTS_FOLDER, ...Object.values(REPORT_FILES)].includes(first);
}

async function enterFolder(path: string): Promise<string> {
  const found = await lstat(path).catch(() => null);
  if (!found) await mkdir(path);
  else if (!found.isDirectory()) throw new Error(`${path} is a link or a file, not a folder.`);
  return path;
}

async function markOf(folder: string): Promise<string | null> {
  const isFolder = (await lstat(folder).catch(() => null))?.isDirectory();
  return isFolder ? readFile(join(folder, MARKER), 'utf8').catch(() => null) : null;
}

/** By path within the project, the file to copy. */
export type OwnFiles = Map<string, string>;

/**
 * Fills a new folder with a step's project, and returns what it had to leave out. It makes only plain files
 * and folders, each of them new, so there is no link to write through.
 */
async function writeSnapshot(folder: string, own: OwnFiles, work: StepWork): Promise<string[]> {
  const refused = new Set(work.check.refused.map(({ filePath }) => filePath));
  const faults: string[] = [];
  const writers = new Map<string, (target: string) => Promise<void>>();
  for (const [path, source] of own)
    writers.set(path, (target) => copyFile(source, target, constants.COPYFILE_EXCL));
  for (const { filePath, code } of work.files) {
    if (refused.has(filePath)) continue;
    const checked = checkProjectPath(filePath);
    if ('reason' in checked) faults.push(`${JSON.stringify(filePath)} is left out: ${checked.reason}`);
    else writers.set(checked.path, (target) => writeFile(target, code, { flag: 'wx' }));
  }
  for (const [path, write] of writers) {
    try {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await write(join(folder, path));
    } catch (error) {
      const { code = messageOf(error) } = error as NodeJS.ErrnoException;
      if (/^E(NOSPC|DQUOT|IO|ROFS)$/.test(code)) throw error;
      faults.push(`${JSON.stringify(path)} is left out: it could not be written (${code}).`);
    }
  }
  return faults;
}
