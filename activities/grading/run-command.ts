import { posix } from 'node:path';
import type { CommandResult, SandboxCommand, SandboxLimits } from '../../contracts/verdict';
import { WORK_FOLDER } from '../sandbox/backend';
import { BadArgument, CannotJudge } from '../sandbox/sandbox-error';
import { checkText, withSession, type Grading } from './grading';

/** The result has to fit a Temporal payload. */
const RETURNED_FILE_BYTES = 2 ** 20;
/** An allocation past the limit is refused at once, so only the program can tell of it. */
const REFUSED_MEMORY = ['MemoryError', 'Cannot allocate memory'];

/** Runs any program on some files, for an environment that judges by rules of its own. */
export async function runCommand(
  grading: Grading,
  given: SandboxCommand,
): Promise<{ result: CommandResult }> {
  const { limits } = grading;
  const { command, files, stdin } = checkCommand(given, limits);
  return withSession(grading, async (session) => {
    for (const [path, text] of Object.entries(files)) await session.write(`${WORK_FOLDER}/${path}`, text);
    const { exit_code, output, errors, limit, need } = await session.run({
      command,
      stdin,
      limits,
      process_limits: 'exact',
    });
    if (need && exit_code !== 0) throw CannotJudge.lacking(need);
    const wasRefusedMemory =
      exit_code !== 0 && REFUSED_MEMORY.some((text) => errors.trimEnd().endsWith(text));
    const left = await session.read(WORK_FOLDER, RETURNED_FILE_BYTES, { onlyText: true });
    const result = {
      exit_code: exit_code >= 0 ? exit_code : null,
      stdout: output,
      stderr: errors,
      limit: (limit as CommandResult['limit']) ?? (wasRefusedMemory ? 'memory' : null),
      files: Object.fromEntries([...left].map(([path, content]) => [path, content.toString()])),
    };
    return { result };
  });
}

function checkCommand(input: SandboxCommand, limits: SandboxLimits): Required<SandboxCommand> {
  const { command } = input;
  const isWord = (word: unknown) => typeof word === 'string' && !word.includes('\0');
  if (!Array.isArray(command) || !command[0] || !command.every(isWord)) {
    throw new BadArgument('command must be a list of strings without NUL: a program and its arguments.');
  }
  const stdin = input.stdin ?? '';
  checkText('stdin', stdin);

  const files = new Map<string, string>();
  let bytes = Buffer.byteLength(stdin);
  for (const [given, text] of Object.entries(input.files ?? {})) {
    const field = `files[${JSON.stringify(given)}]`;
    const path = posix.normalize(given);
    const parts = path.split('/');
    const isBadName = (name: string) => ['', '.', '..'].includes(name) || Buffer.byteLength(name) > 255;
    if (!isWord(path) || path.length > 1000 || parts.some(isBadName)) {
      throw new BadArgument(`${field} must name a file inside the working folder.`);
    }
    if (files.has(path)) throw new BadArgument(`${field} names the same file as another path.`);
    checkText(field, text);
    files.set(path, text);
    bytes += Buffer.byteLength(text);
  }
  for (const path of files.keys()) {
    for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) {
      if (files.has(folder)) throw new BadArgument(`files has ${JSON.stringify(folder)} as file and folder.`);
    }
  }
  if (bytes > limits.disk_mib * 2 ** 20) {
    throw new BadArgument(`The files and input do not fit the sandbox's disk of ${limits.disk_mib} MiB.`);
  }
  return { command, stdin, files: Object.fromEntries(files) };
}
