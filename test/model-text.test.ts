// Properties of everything that reads a model's text. `npm run bench:replies` measures their speed.
import fc from 'fast-check';
import { parseFiles } from '../activities/project/generation/reply/parse-files';
import { findJsonValues } from '../activities/project/ratings/rating-llm';
import { removeComments } from '../activities/project/ratings/script-syntax';
import { faultOfMachine } from '../activities/project/workspace/blame';
import { findAddress } from '../activities/project/workspace/check-page';
import { extractCode } from '../activities/roles/extract-code';
import { parseReply } from '../activities/roles/parse-reply';
import { stripReasoning } from '../activities/roles/strip-reasoning';
import { firstDifference } from '../activities/grading/programs/compare-output';
import { checkProjectPath } from '../contracts/project/safe-path';
import { splitParts } from '../viewer/shared/split-parts';
import { isDuplicate } from '../workflows/steps/design-problem';
import { findsFaults } from '../workflows/steps/suite';
import { PIECES, READERS } from './support/text-readers';

const textOf = (piece) => fc.array(piece, { maxLength: 30, size: 'max' }).map((parts) => parts.join(''));
const anyText = textOf(
  fc.oneof({ arbitrary: fc.constantFrom(...PIECES), weight: 9 }, fc.string({ unit: 'binary' })),
);
const textWithout = (barred) => textOf(fc.constantFrom(...PIECES.filter((piece) => !barred.test(piece))));
const word = fc.stringMatching(/^[a-z]{1,8}$/);
const holds = (...args) => fc.assert(fc.property(...args), { seed: 23, numRuns: 300 });
const PROGRAM = { program: { fences: ['python'], sign: 'print' } };

test.each(Object.entries(READERS))('the reader of %s takes any text, and keeps no state', (_, read) => {
  holds(anyText, anyText, (text, other) => {
    const first = read(text);
    read(other);
    expect(read(text)).toEqual(first);
  });
});

test('reasoning goes, whatever it holds, and the answer stays', () => {
  holds(textWithout(/think|channel/), textWithout(/[<>]|analysis/), (thought, answer) => {
    expect(stripReasoning(`<think>${thought}\n</think>${answer}`)).toBe(answer);
  });
});

test.each([
  ['solution', undefined],
  ['tests', undefined],
  ['solution', PROGRAM],
])('code for %s %j is chosen from the reply, and never made up', (kind, form) => {
  holds(textWithout(/think|channel|answer/), (reply) => {
    for (const line of extractCode(reply, kind, form).split('\n')) expect(reply).toContain(line.trim());
  });
});

test('a fenced program comes back as written, whatever its gaps and strings', () => {
  const line = fc.oneof(
    fc.constantFrom('', '  ', '\t'),
    textWithout(/[<>]/).map((text) => `x = ${JSON.stringify(text)}`),
  );
  holds(fc.array(line), (lines) => {
    const program = ['n = input()', ...lines, 'print(n)'].join('\n');
    expect(extractCode(`Here:\n\`\`\`python\n${program}\n\`\`\`\nDone.`, 'solution', PROGRAM)).toBe(program);
  });
});

test("a function's body follows its start, at whatever margin it is given", () => {
  holds(fc.array(word), fc.constantFrom('', '  ', '    ', '\t'), (names, margin) => {
    const body = [...names.map((name) => `${name}_ = n`), 'return n'];
    const at = (indent) => body.map((line) => indent + line).join('\n');
    const form = { entry_point: 'f', completes: 'def f(n):' };
    expect(extractCode(`\`\`\`python\n${at(margin)}\n\`\`\``, 'solution', form)).toBe(
      `def f(n):\n${at('    ')}`,
    );
  });
});

test('typed outputs come back from each layout', () => {
  const outputs = Object.entries({ items: 'list[str]', count: 'int' }).map(([name, type]) => ({
    name,
    type,
  }));
  const layout = fc.constantFrom(
    (name, json) => `[[ ## ${name} ## ]]\n${json}`,
    (name, json) => `<${name}>${json}</${name}>`,
    (name, json) => `##  **${name}:**\r\n${json}`,
    (name, json) => `${name}: ${json}`,
  );
  const values = fc.record({ items: fc.array(textWithout(/[<>\u2028]/)), count: fc.integer() });
  holds(values, layout, (given, write) => {
    const sections = Object.entries(given).map(([name, value]) => write(name, JSON.stringify(value)));
    for (const reply of [sections.join('\n'), JSON.stringify(given)])
      expect(parseReply({ name: 't', inputs: [], outputs }, reply).outputs).toEqual({ ...given });
  });
});

test('a statement repeats itself in any case and spacing', () => {
  holds(fc.array(word, { minLength: 1 }), fc.constantFrom('  ', '\t', '\n'), (words, gap) => {
    expect(isDuplicate(words.join(gap).toUpperCase(), [words.join(' ')])).toBe(true);
  });
});

test("a review's last verdict counts, whatever comes before it", () => {
  holds(anyText, fc.boolean(), (text, isValid) => {
    const response = `${text}\n**Verdict:** ${isValid ? 'VALID' : 'INVALID'}`;
    expect(findsFaults({ response, outputs: {} })).toBe(!isValid);
  });
});

test('a file that is taken from a reply has a safe path in its normal form', () => {
  holds(textOf(fc.constantFrom('a', '.js', '/', '\\', '.', ' ', '.git')), anyText, (path, text) => {
    for (const { filePath } of parseFiles(`File: ${path}\n\`\`\`\n${text}`).files)
      expect(checkProjectPath(filePath)).toEqual({ path: filePath });
  });
});

test.each(['a.ts', 'a.css', 'a.scss', 'a.html'])('removing the comments of %s moves no line', (path) => {
  holds(anyText, (code) => {
    expect(removeComments(code, path).split('\n')).toHaveLength(code.split('\n').length);
  });
});

test("a rater's last JSON object is found amid prose", () => {
  holds(textWithout(/[[{]/), fc.dictionary(word, anyText, { noNullPrototype: true }), (prose, value) => {
    expect(findJsonValues(`{"draft": 1} ${prose}${JSON.stringify(value)}${prose}`)[0]).toEqual(value);
  });
});

test("a log's fault and address are found after any other lines", () => {
  holds(textWithout(/not found|package|http/), fc.integer({ min: 1, max: 65535 }), (log, port) => {
    expect(faultOfMachine(`${log}\n  Error: EROFS: read-only disk\n`)).toBe('Error: EROFS: read-only disk');
    expect(findAddress(`${log}\n\nSee http://[::1]:${port}/a.`, [port]).url).toBe(
      `http://localhost:${port}/a`,
    );
  });
});

test('an output differs by a changed line, and not by the white space that ends one', () => {
  holds(fc.array(word, { minLength: 1 }), fc.nat(), fc.constantFrom(' ', '\r', '\t'), (lines, pick, end) => {
    const [wanted, at] = [lines.join('\n'), pick % lines.length];
    expect(firstDifference(`${lines.join(`${end}\n`)}\n\n`, wanted, {})).toBeNull();
    expect(firstDifference(lines.with(at, '0').join('\n'), wanted, {})).toBe(at + 1);
  });
});

test("the viewer's parts add up to the text", () => {
  holds(anyText, fc.nat(400), (piece, times) => {
    const text = piece.repeat(times);
    expect(splitParts(text).reduce((whole, part) => whole + part.text, '')).toBe(text);
  });
});
