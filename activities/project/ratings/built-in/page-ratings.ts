import { executed, RatingCategory, RatingKind, skipped, whyNoPage, type PerBuildRating } from '../rating';

const COST_OF_IMPACT = { critical: 1, serious: 0.75, moderate: 0.5, minor: 0.25 };
/** For each repair, and once more if violations are left after them. */
const COST_OF_REPAIR = 0.5;

export const pageRatings = (): PerBuildRating[] => [
  {
    id: 'common-no-runtime-errors',
    name: 'Runtime errors',
    description: 'The page loads with no uncaught exception and no console error.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.HIGH_IMPACT,
    scoreReduction: '50%',
    rate({ step: { page } }) {
      if (page?.state === 'no_browser') return skipped(whyNoPage(page));
      // Were a failed build skipped here, it would outscore a repaired one whose page logs an error.
      if (page?.state !== 'checked') return executed(0, whyNoPage(page));
      const errors = page.runtime_errors;
      return errors.length > 0
        ? executed(0, errors.join('\n'))
        : executed(1, 'The page loaded with no error.');
    },
  },
  {
    id: 'axe-a11y',
    name: 'Accessibility',
    description: 'axe-core finds no violation on the page.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.MEDIUM_IMPACT,
    scoreReduction: '10%',
    rate({ step: { page }, axeRepairAttempts: repairs }) {
      if (page?.state !== 'checked') return skipped(whyNoPage(page));
      if (!page.accessibility) return skipped('axe-core could not run on the page.');
      const cost = page.accessibility.reduce(
        (sum, { impact }) => sum + (impact ? COST_OF_IMPACT[impact] : 0),
        0,
      );
      const lines = page.accessibility.map(
        ({ id, impact, help, nodes }) =>
          `${id} (${impact ?? 'no impact given'}): ${help}${nodes[0] ? `. First at ${nodes[0]}` : ''}`,
      );
      const forRepairs = repairs && COST_OF_REPAIR * (repairs + Number(lines.length > 0));
      const found = lines.join('\n') || 'axe-core found no violation.';
      return executed(Math.max(0, 1 - cost - forRepairs), repairs ? `${found} Repairs: ${repairs}.` : found);
    },
  },
];
