import {
  getBuiltInRatings,
  MultiStepPrompt,
  PerFileRatingContentType,
  RatingCategory,
  RatingKind,
} from 'prismflow';

const noAlerts = {
  id: 'no-alerts',
  name: 'No alert dialogs',
  description: 'Messages belong in the page.',
  kind: RatingKind.PER_FILE,
  category: RatingCategory.LOW_IMPACT,
  scoreReduction: '50%',
  filter: { type: PerFileRatingContentType.UNKNOWN, pathPattern: /\.js$/ },
  rate: (code) => (/\balert\(/.test(code) ? { rating: 0, errorMessage: 'It calls alert().' } : 1),
};

export default {
  displayName: 'Vite and plain JavaScript',
  id: 'vite-example',
  clientSideFramework: 'vanilla',
  sourceDirectory: './project',
  generationSystemPrompt: './system.md',
  executablePrompts: [
    './prompts/*.md',
    new MultiStepPrompt('./prompts/tip-calculator', { 'step-2': [noAlerts] }),
  ],
  ratings: getBuiltInRatings(),
  testCommand: 'npm test',
};
