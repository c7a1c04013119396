import {
  BuildResultStatus,
  executed,
  RatingCategory,
  RatingKind,
  skipped,
  type PerBuildRating,
  type PerBuildRatingResult,
} from '../rating';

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
];
