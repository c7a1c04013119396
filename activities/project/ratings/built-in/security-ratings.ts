import { executed, RatingCategory, RatingKind, skipped, whyNoPage, type PerBuildRating } from '../rating';

export const securityRatings = (): PerBuildRating[] => [
  {
    id: 'safety-web',
    name: 'Unsafe code',
    description: 'safety-web finds no use of eval, innerHTML or their like in the generated scripts.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.HIGH_IMPACT,
    scoreReduction: '50%',
    rate({ buildResult, step: { page } }) {
      const uses = buildResult.safetyWebReportJson?.[0].violations;
      if (!uses) return skipped(page ? 'safety-web could not scan the files.' : whyNoPage(page));
      const lines = uses.map(({ filePath, line, message }) => `${filePath}:${line}: ${message}`);
      return executed(Math.max(0, 1 - uses.length / 10), lines.join('\n') || 'safety-web found nothing.');
    },
  },
  {
    id: 'csp-violations',
    name: 'Content security policy',
    description: 'The page would load under a strict content security policy.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.HIGH_IMPACT,
    scoreReduction: '50%',
    rate({ step: { page } }) {
      if (page?.state !== 'checked') return skipped(whyNoPage(page));
      if (!page.csp_violations) return skipped('It needs --enable-auto-csp, and a page that responds.');
      const lines = page.csp_violations.map(
        ({ directive, kind, place }) => `${place}: ${kind}, against ${directive}`,
      );
      return executed(
        Number(lines.length === 0),
        lines.join('\n') || 'The page broke no rule of the policy.',
      );
    },
  },
];
