import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ConfigurationError } from 'prismflow';

const CASES = join(__dirname, '..', 'cases');

export async function readCase(name: string): Promise<{ task: string; input: string; expected: string }> {
  const names = await readdir(CASES);
  if (!names.includes(name))
    throw new ConfigurationError(`No such case: "${name}". There are: ${names.join(', ')}.`);
  const read = (file: string) => readFile(join(CASES, name, file), 'utf8');
  return {
    task: await read('task.txt'),
    input: await read('input.csv'),
    expected: await read('expected.csv'),
  };
}
