import { sum } from '../../../../contracts/collections';
import {
  BuildResultStatus,
  executed,
  RatingCategory,
  RatingKind,
  skipped,
  whyNoPage,
  type PerBuildRating,
  type PerBuildRatingResult,
} from '../rating';

const COST_OF_IMPACT = { critical: 1, serious: 0.75, moderate: 0.5, minor: 0.25 };
/** For each repair, and once more if violations are left after them. */
const COST_OF_REPAIR = 0.5;

function afterRepairs(subject: string, passed: boolean, repairs: number): PerBuildRatingResult {
  const after = repairs === 0 ? '' : ` after ${repairs} ${repairs === 1 ? 'repair' : 'repairs'}`;
  return executed(passed ? 1 / (repairs + 1) : 0, `${subject} ${passed ? 'passed' : 'failed'}${after}.`);
}

export const buildRatings = (): PerBuildRating[] => [
  {
    id: 'common-successful-build',
    name: 'Build',
    description: 'The project builds, with as few repairs as possible.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.HIGH_IMPACT,
    scoreReduction: '50%',
    rate: ({ buildResult, repairAttempts }) =>
      afterRepairs('The build', buildResult.status === BuildResultStatus.SUCCESS, repairAttempts),
  },
  {
    id: 'common-generated-file-count',
    name: 'Files generated',
    description: 'The model wrote at least one file in this step.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.HIGH_IMPACT,
    scoreReduction: '100%',
    rate: ({ step: { filePaths } }) =>
      executed(Math.min(1, filePaths.length), `Files written in this step: ${filePaths.length}.`),
  },
  {
    id: 'common-successful-tests',
    name: 'Tests',
    description: 'The test command passes, with as few repairs as possible.',
    kind: RatingKind.PER_BUILD,
    category: RatingCategory.MEDIUM_IMPACT,
    scoreReduction: '30%',
    rate({ testResult, testRepairAttempts, step }) {
      if (!step.hasTestCommand) return skipped('The config has no testCommand.');
      if (!testResult) return executed(0, 'The build failed, so the tests could not pass.');
      return afterRepairs('The tests', testResult.passed, testRepairAttempts);
    },
  },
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
      const cost = sum(page.accessibility, ({ impact }) => (impact ? COST_OF_IMPACT[impact] : 0));
      const lines = page.accessibility.map(
        ({ id, impact, help, nodes }) =>
          `${id} (${impact ?? 'no impact given'}): ${help}${nodes[0] ? `. First at ${nodes[0]}` : ''}`,
      );
      const forRepairs = repairs && COST_OF_REPAIR * (repairs + Number(lines.length > 0));
      const found = lines.join('\n') || 'axe-core found no violation.';
      return executed(Math.max(0, 1 - cost - forRepairs), repairs ? `${found} Repairs: ${repairs}.` : found);
    },
  },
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
