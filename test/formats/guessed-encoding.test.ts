import { Readable } from 'node:stream';
import { decodeBytes, onGuessedEncoding } from '../../formats/decode-text';
import { readLines } from '../../formats/read-lines';

const bytes = (text) => Buffer.from(text, 'latin1');
beforeAll(() => onGuessedEncoding(() => {}));

test.each(['ação', 'Größe', 'päättää', 'à la crème', 'NÃO', '±5 °C', '«\xa0café\xa0»'])(
  '%s is read from Windows-1252',
  (text) => {
    expect(decodeBytes(bytes(text), 'file')).toBe(text);
  },
);

test('the characters that Latin-1 lacks are read too', () => {
  expect(decodeBytes(bytes('\x93It\x92s \x805\x94'), 'file')).toBe('“It’s €5”');
});

test.each([
  ['a byte that Windows-1252 does not use', 'a\x81'],
  ['UTF-8 with a stray byte', '\xf0\x9f\x98\x80 \xff'],
  ['UTF-8 with a stray byte, of three bytes', '\xe4\xb8\xad \xff'],
  ['UTF-8 that is cut short', 'na\xc3'],
  ['GBK', '\xd6\xd0\xce\xc4'],
  ['Shift-JIS', '\x93\xfa\x96\x7b\x8c\xea\x82\xc5\x82\xb7'],
  ['Windows-1251', '\xe4\xe0 \xed\xe5\xf2'],
])('%s is not', (_, text) => {
  expect(decodeBytes(bytes(text), 'file')).toBeNull();
});

test.each([
  ['caf\xc3\xa9\ncaf\xe9', 'is not valid UTF-8'],
  ['caf\xe9\ncaf\xc3\xa9', 'an earlier line is not'],
])('a file that mixes the two is refused at the second', async (text, cause) => {
  const lines = await Readable.from(readLines(Readable.from([bytes(text)]), 'file', 100)).toArray();
  expect(lines).toEqual([
    { line: 1, text: 'café' },
    { line: 2, error: expect.stringContaining(cause) },
  ]);
});
