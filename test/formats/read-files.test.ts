import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { z } from 'zod';
import { LIMITS } from '../../contracts/limits';
import { readJsonLines } from '../../formats/read-json-lines';
import { readTextFile } from '../../formats/read-text-file';
import { useScratchFiles } from '../support/scratch-files';

const scratch = useScratchFiles();
const file = (content) => join(scratch({ input: content }), 'input');

async function readAll(path) {
  const lines = [];
  for await (const line of readJsonLines(path, z.object({ id: z.string() }))) lines.push(line);
  return lines;
}

const TEXT = '{"id":"é𝄞"}\n\n{"id":"b"}';
describe.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['a byte-order mark and CRLF', Buffer.from('\ufeff' + TEXT.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
  ['UTF-16LE', Buffer.from('\ufeff' + TEXT, 'utf16le')],
  ['UTF-16BE', Buffer.from('\ufeff' + TEXT, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(TEXT, 'utf16le')],
])('%s', (_name, bytes) => {
  test('as text', async () => expect(await readTextFile(file(bytes), 1000)).toBe(TEXT));
  test('as JSON lines, plain or zipped', async () => {
    const expected = [
      { line: 1, value: { id: 'é𝄞' } },
      { line: 3, value: { id: 'b' } },
    ].map((each) => ({ ...each, raw: each.value }));
    expect(await readAll(file(bytes))).toEqual(expected);
    expect(await readAll(file(gzipSync(bytes)))).toEqual(expected);
  });
});

test('a CRLF that spans two reads is one line end', async () => {
  const lines = await readAll(file(`${'{"id":"a"}'.padEnd(65535)}\r\n{"id":"b"}`));
  expect(lines.map(({ line }) => line)).toEqual([1, 2]);
});

test("another script's code page is refused with its line and the fix", async () => {
  await expect(readTextFile(file(Buffer.from('a\nb\näà íåò\n', 'latin1')), 100)).rejects.toThrow(
    /input:3: .*Save the file as UTF-8/,
  );
});

test('a text file over the limit is refused', async () => {
  await expect(readTextFile(file('x'.repeat(1025)), 1024)).rejects.toThrow('limit of 1 KiB');
});

test('a bad line spoils no other', async () => {
  const text = [
    '{oops',
    '{"id":1}',
    '{"id":"íåò"}',
    'x'.repeat(LIMITS.jsonLineBytes + 1),
    '{"id":"ok"}',
  ].join('\n');
  expect((await readAll(file(Buffer.from(text, 'latin1')))).map((line) => line.error ?? line.value)).toEqual([
    expect.stringContaining('input:1: is not valid JSON'),
    expect.stringContaining('input:2: id: must be text'),
    expect.stringContaining('input:3: is not valid UTF-8'),
    expect.stringContaining('input:4: is longer than the limit of 8 MiB'),
    { id: 'ok' },
  ]);
});

test('a file that cannot be read throws', async () => {
  await expect(readAll(join(scratch({}), 'none'))).rejects.toThrow('none: cannot be read: no such file');
  await expect(readAll(scratch({}))).rejects.toThrow('it is a folder');
  await expect(readAll(file(gzipSync(TEXT).subarray(0, 20)))).rejects.toThrow('gzip data ends early');
});
