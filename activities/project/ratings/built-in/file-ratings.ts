import {
  PerFileRatingContentType,
  RatingCategory,
  RatingKind,
  type PerFileRating,
  type PerFileRatingResult,
} from '../rating';

const TRIVIAL_CHARACTERS = 50;
const UNSAFE_BINDING = /\[(?:attr\.)?(?:innerHTML|outerHTML|srcdoc)\](?=\s*=)|\bv-html(?=\s*=)|\{@html\b/gi;

function forbid(pattern: RegExp, code: string): PerFileRatingResult {
  const uses = new Set(code.match(pattern));
  return uses.size === 0 ? 1 : { rating: 0, errorMessage: `uses ${[...uses].join(', ')}` };
}

export const fileRatings = (): PerFileRating[] => [
  {
    id: 'common-generated-code-size',
    name: 'Enough code',
    description: `Each script and template has more than ${TRIVIAL_CHARACTERS} characters of code.`,
    kind: RatingKind.PER_FILE,
    category: RatingCategory.HIGH_IMPACT,
    scoreReduction: '30%',
    filter: {
      type: PerFileRatingContentType.UNKNOWN,
      pathPattern: /(?<!\.d)\.([cm]?[jt]sx?|html|vue|svelte)$/i,
    },
    rate(code) {
      const { length } = code.trim();
      return length > TRIVIAL_CHARACTERS
        ? 1
        : { rating: 0, errorMessage: `has ${length} characters of code` };
    },
  },
  {
    id: 'common-valid-css',
    name: 'Valid CSS',
    description: 'Styles parse, and their properties and colours exist.',
    kind: RatingKind.PER_FILE,
    category: RatingCategory.MEDIUM_IMPACT,
    scoreReduction: '20%',
    filter: PerFileRatingContentType.CSS,
    rate: async (code, filePath) => (await import('./check-css.js')).checkCss(code, filePath),
  },
  {
    id: 'no-inner-html-bindings',
    name: 'No raw HTML bindings',
    description: 'No template binds raw HTML: [innerHTML], [outerHTML], [srcdoc], v-html or {@html}.',
    kind: RatingKind.PER_FILE,
    category: RatingCategory.MEDIUM_IMPACT,
    scoreReduction: '50%',
    filter: PerFileRatingContentType.HTML,
    rate: (code) => forbid(UNSAFE_BINDING, code),
  },
  {
    id: 'no-dangerously-set-inner-html',
    name: 'No dangerouslySetInnerHTML',
    description: 'No JSX file uses dangerouslySetInnerHTML.',
    kind: RatingKind.PER_FILE,
    category: RatingCategory.MEDIUM_IMPACT,
    scoreReduction: '50%',
    filter: { type: PerFileRatingContentType.UNKNOWN, pathPattern: /\.[jt]sx$/i },
    rate: (code) => forbid(/\bdangerouslySetInnerHTML(?=\s*[=:])/g, code),
  },
];
