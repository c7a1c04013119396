import { all as properties } from 'known-css-properties';
import { CssSyntaxError, parse as parseCss } from 'postcss';
import { parse as parseScss } from 'postcss-scss';
import type { PerFileRatingResult } from '../rating';

const KNOWN = new Set<string>(properties);
const COST_OF_FLAW = 0.1;
/** From each opening bracket, postcss searches for the next closing one. */
const MOST_OPEN_BRACKETS = 1000;

/** 0 for a syntax error; otherwise a tenth less for each unknown property, missing value or bad hex colour. */
export function checkCss(code: string, filePath: string): PerFileRatingResult {
  if (code.split(')').some((part) => part.split('(').length - 1 > MOST_OPEN_BRACKETS))
    return { rating: 0, errorMessage: `opens over ${MOST_OPEN_BRACKETS} brackets without closing one` };
  const flaws: string[] = [];
  try {
    // An Angular project may declare its inline styles to be SCSS.
    const parse = /\.css$/i.test(filePath) ? parseCss : parseScss;
    // `map: false`, or postcss reads whatever file a sourceMappingURL names.
    parse(code, { map: false }).walkDecls(({ prop, value, parent, source, ...node }) => {
      const flag = (flaw: string): number => flaws.push(`line ${source?.start?.line}: ${flaw}`);
      // Variables, vendors' prefixes, Sass's nested properties and at-rules' descriptors are on no list.
      if (!/^[a-z][a-z-]*$/i.test(prop) || parent?.type !== 'rule' || 'isNested' in node) return;
      if (/^:(export|import)|:$/.test(parent.selector) || prop === 'composes') return;
      if (!KNOWN.has(prop.toLowerCase())) flag(`no such property ${prop}`);
      if (!value.trim()) flag(`${prop} has no value`);
      for (const colour of value.replace(/url\([^)]*\)?|"[^"]*"|'[^']*'/gi, '').match(/#\w+/g) ?? []) {
        if (!/^#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/i.test(colour)) flag(`${colour} is not a colour`);
      }
    });
  } catch (error) {
    if (!(error instanceof CssSyntaxError)) throw error;
    return { rating: 0, errorMessage: `line ${error.line}: ${error.reason}` };
  }
  return { rating: Math.max(0, 1 - flaws.length * COST_OF_FLAW), errorMessage: flaws.join('; ') };
}
