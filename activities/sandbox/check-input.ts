import { posix } from 'node:path';
import { ConfigurationError } from '../../contracts/errors';
import { DEFAULT_SANDBOX_LIMITS, type SandboxCommand, type SandboxLimits } from '../../contracts/verdict';

const LARGEST_LIMIT = 1e9;

export function checkText(field: string, value: unknown): void {
  if (typeof value !== 'string') throw new ConfigurationError(`${field} must be a string.`);
}

/** Fills in the limits that were left out. */
export function checkLimits(given: Partial<SandboxLimits> | undefined): SandboxLimits {
  const limits = { ...DEFAULT_SANDBOX_LIMITS };
  for (const name of Object.keys(limits) as (keyof SandboxLimits)[]) {
    const value = given?.[name] ?? limits[name];
    if (typeof value !== 'number' || !(value > 0 && value <= LARGEST_LIMIT)) {
      throw new ConfigurationError(
        `The sandbox limit ${name} must be above 0 and at most ${LARGEST_LIMIT}: ${value}`,
      );
    }
    limits[name] = value;
  }
  return limits;
}

export function checkCommand(input: SandboxCommand, limits: SandboxLimits): Required<SandboxCommand> {
  const { command } = input;
  const isWord = (word: unknown) => typeof word === 'string' && !word.includes('\0');
  if (!Array.isArray(command) || !command[0] || !command.every(isWord)) {
    throw new ConfigurationError(
      'command must be a list of strings without NUL: a program and its arguments.',
    );
  }
  const stdin = input.stdin ?? '';
  checkText('stdin', stdin);

  const files = new Map<string, string>();
  let bytes = 0;
  for (const [given, text] of Object.entries(input.files ?? {})) {
    const field = `files[${JSON.stringify(given)}]`;
    const path = posix.normalize(given);
    const parts = path.split('/');
    const isBadName = (name: string) => ['', '.', '..'].includes(name) || Buffer.byteLength(name) > 255;
    if (!isWord(path) || path.length > 1000 || parts.some(isBadName)) {
      throw new ConfigurationError(`${field} must name a file inside the working folder.`);
    }
    if (files.has(path)) throw new ConfigurationError(`${field} names the same file as another path.`);
    checkText(field, text);
    files.set(path, text);
    bytes += Buffer.byteLength(text);
  }
  for (const path of files.keys()) {
    for (let folder = posix.dirname(path); folder !== '.'; folder = posix.dirname(folder)) {
      if (files.has(folder))
        throw new ConfigurationError(`files has ${JSON.stringify(folder)} as file and folder.`);
    }
  }
  if (bytes > limits.disk_mib * 2 ** 20) {
    throw new ConfigurationError(`files do not fit the sandbox's disk of ${limits.disk_mib} MiB.`);
  }
  return { command, stdin, files: Object.fromEntries(files) };
}
