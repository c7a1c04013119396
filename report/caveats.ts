import { MEASURES } from '../contracts/read-trail';
import {
  cutOffWarning,
  PASSED_SET_ASIDE_WARNING,
  UNCONFIRMED_WARNING,
  WEAK_SUITE_WARNING,
} from '../contracts/warnings';
import { sum } from './collections';
import { countRepeats, MEASURE_PHRASES, type Entrant, type Observation } from './measures';

/** Past these shares of its evaluations, what a model was not scored on may be what it finds hard. */
const MANY_UNSCORED = 0.1;
const UNEVEN_UNSCORED = 0.1;
const MOST_NAMED = 5;

/** What the rates leave out or rest on, as sentences. */
export function caveatsOf(models: Entrant[]): string[] {
  const begun = models.filter(([, own]) => own.length > 0);
  return [
    ...begun.flatMap(ofModel),
    ...ofUnevenness(begun),
    ...ofSuites(begun.flatMap(([, own]) => own)),
    ...ofChoosing(begun),
  ];
}

export function caveatOfState({ id, state }: { id: string; state: string }): string[] {
  return state === 'unfinished'
    ? [`Wrong answers take more calls and end last, so the scores of ${id} so far run high.`]
    : [];
}

const unscoredIn = (own: Observation[]): number => own.filter(({ unscored_cause }) => unscored_cause).length;

function ofModel([model, own]: Entrant): string[] {
  const caveats = cutOffWarning(
    model,
    sum(own, ({ cut_off }) => cut_off),
  );
  if (unscoredIn(own) > own.length * MANY_UNSCORED) {
    caveats.push(
      `${unscoredIn(own)} of ${own.length} evaluations of ${model} are unscored, so its rates may not hold for them.`,
    );
  }
  const open = MEASURES.flatMap((measure) => {
    const { undecided } = countRepeats(own, measure);
    return undecided > 0 ? `${undecided} ${MEASURE_PHRASES[measure]}` : [];
  });
  if (open.length > 0) {
    caveats.push(
      `${model} has undecided evaluations: ${open.join(', ')}. A rate's value leaves them out, which tends to flatter it; its interval holds them.`,
    );
  }
  return caveats;
}

function ofUnevenness(models: Entrant[]): string[] {
  const shares = models
    .map(([model, own]) => ({ model, share: unscoredIn(own) / own.length }))
    .sort((a, b) => a.share - b.share);
  const [least, most] = [shares[0], shares.at(-1)];
  if (!least || !most || most.share - least.share <= UNEVEN_UNSCORED) return [];
  const [many, few] = [most, least].map(({ model, share }) => `${Math.round(share * 100)}% for ${model}`);
  return [
    `The models differ in how much is unscored: ${many}, but ${few}. Their rates are not on the same problems.`,
  ];
}

/** One evaluation of each problem. */
export function oneOfEachDraw(observations: Observation[]): Observation[] {
  return [...new Map(observations.map((each) => [each.draw, each])).values()];
}

function ofSuites(observations: Observation[]): string[] {
  const warn = (warning: string, isMeant: (each: Observation) => unknown): string[] => {
    const ids = oneOfEachDraw(observations.filter(isMeant)).map(({ id }) => id);
    const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : '';
    return ids.length > 0 ? [`${warning} See ${ids.slice(0, MOST_NAMED).join(', ')}${more}.`] : [];
  };
  return [
    ...warn(UNCONFIRMED_WARNING, ({ suite_check, counts_as }) => suite_check === 'unconfirmed' && counts_as),
    ...warn(WEAK_SUITE_WARNING, ({ weak_suite, counts_as }) => weak_suite && counts_as),
    ...warn(PASSED_SET_ASIDE_WARNING, ({ passed_set_aside }) => passed_set_aside.length > 0),
  ];
}

function ofChoosing(models: Entrant[]): string[] {
  if (!models.some(([, own]) => own.some(({ chosen_to }) => chosen_to))) return [];
  return [
    "A search's rate over all cells can lie a few points high. Quote it with its interval, or measure it with a study.",
    'The comparison is on the problems that a search chose. It shows which model does better there, not by how much overall.',
  ].slice(0, models.length);
}
