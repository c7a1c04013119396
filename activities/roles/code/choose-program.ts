import type { LanguageForm } from '../../../contracts/program';
import { isCorrection, isQuotedAsOld, rankOf } from './choose-blocks';
import { dedent, findStretches } from './find-blocks';

interface Candidate {
  code: string;
  /** Null outside fences. */
  label: string | null;
  introduction: string;
}

const PLAIN_LABEL = /^(text|txt|plain|plaintext|code|)$/;
const HEADER =
  /^\s*(#include\b|import\b|from \S+ import\b|use \w+::|package \w|using namespace\b|.*\brequire\()/m;
const ELISION =
  /^\s*(\.\.\.|(\/\/|#|\/\*)\s*(\.\.\.|.*\b(rest of|same as (before|above)|unchanged)\b).*)\s*$/im;
/** Words with a capital, and none of the marks that code has. */
const PROSE =
  /^(#{2,6} |\*\*)|^[A-Z][a-z']*,? (?!.*[;{}=]\s*$)(?![\w.]*\s*[=(])(?!=)\S+( \S+)*$|^[A-Z][a-z]+[:!.]$/;

/** Without a fence, the code runs from the first line that is no prose to the next prose after a blank line. */
function withoutProse(lines: string[]): string[] {
  const start = lines.findIndex((line) => line.trim() !== '' && !PROSE.test(line));
  if (start < 0) return [];
  const end = lines.findIndex(
    (line, at) => at > start && PROSE.test(line) && /^}?$/.test(lines[at - 1]!.trimEnd()),
  );
  return lines.slice(start, end < 0 ? undefined : end);
}

export function candidatesIn(reply: string): Candidate[] {
  let introduction = '';
  return findStretches(reply).flatMap(({ lines, label, isClosed }) => {
    const code = dedent(isClosed ? lines : withoutProse(lines)).join('\n');
    const found = code.trim() ? [{ code, label, introduction }] : [];
    introduction = label === null ? (lines.findLast((line) => line.trim() !== '') ?? '').slice(-200) : '';
    return found;
  });
}

/** The model's last word on the whole program: later blocks win, unless they are parts, sketches or quotations. */
export function chooseProgram(reply: string, { fences, sign }: LanguageForm): string {
  const isWhole = ({ code }: Candidate): boolean => new RegExp(sign ?? '').test(code);
  const isOwn = ({ label }: Candidate): boolean => label !== null && fences.includes(label);
  const all = candidatesIn(reply).filter(
    (each) => each.label !== null || (sign ? isWhole(each) : !reply.includes('```')),
  );
  let best: { candidate: Candidate; rank: number } | undefined;
  for (const candidate of all) {
    const { code, label } = candidate;
    const earlier = best?.candidate.code ?? '';
    const lines = code.split('\n').map((line) => line.trim());
    const isExcerpt =
      code.length < earlier.length &&
      (lines.every((line) => earlier.includes(line)) ||
        (code.length < earlier.length / 3 && !isCorrection(candidate)));
    const rank = rankOf([
      isOwn(candidate) || PLAIN_LABEL.test(label ?? ''),
      isWhole(candidate),
      label !== null,
      isOwn(candidate),
      !ELISION.test(code),
      !isQuotedAsOld(candidate),
      !isExcerpt,
    ]);
    if (!best || rank >= best.rank) best = { candidate, rank };
  }
  if (!best) return '';
  // A program that is told in parts has its imports and helpers in the blocks before the last.
  const before = all.slice(0, all.indexOf(best.candidate)).filter((each) => isOwn(each));
  const start = before.findLastIndex(({ code }) => HEADER.test(code));
  const parts = HEADER.test(best.candidate.code) || start < 0 ? [] : before.slice(start);
  const isInParts = parts.every((part) => !isWhole(part) && !isQuotedAsOld(part));
  return [...(isInParts ? parts : []), best.candidate].map(({ code }) => code).join('\n\n');
}
