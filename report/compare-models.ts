import { sum } from './collections';
import {
  countRepeats,
  forEachMeasure,
  MEASURE_PHRASES,
  scoredByDraw,
  withoutSuspects,
  type Observation,
} from './measures';
import { estimateDifference } from './statistics/estimates';
import type { Comparison, Differences, Estimate, Measure } from './summary';

type Entrant = [model: string, observations: Observation[]];

/** Compares two models on the problems that both were scored on. Every problem weighs the same. */
export function compareModels([a, ofA]: Entrant, [b, ofB]: Entrant): Comparison {
  const all = differencesOf([a, ofA], [b, ofB]);
  return {
    a,
    b,
    sentence:
      all.within_attempts?.sentence ?? `${a} and ${b} cannot be compared: no problem was scored for both.`,
    all,
    without_suspects: differencesOf([a, withoutSuspects(ofA)], [b, withoutSuspects(ofB)]),
  };
}

function differencesOf([a, ofA]: Entrant, [b, ofB]: Entrant): Differences {
  const drawsOfB = scoredByDraw(ofB);
  const pairs = [...scoredByDraw(ofA)].flatMap(([draw, first]) => {
    const second = drawsOfB.get(draw);
    return second ? [{ first, second }] : [];
  });
  const differences = forEachMeasure((measure) => {
    const shareOf = (repeats: Observation[]): number =>
      countRepeats(repeats, measure).passed / repeats.length;
    const shares = pairs.map(({ first, second }) => ({ a: shareOf(first), b: shareOf(second) }));
    const estimate = estimateDifference(shares.map((share) => share.a - share.b));
    if (!estimate) return null;
    return {
      ...estimate,
      rate_a: sum(shares, (share) => share.a) / pairs.length,
      rate_b: sum(shares, (share) => share.b) / pairs.length,
      better: estimate.low > 0 ? a : estimate.high < 0 ? b : null,
      sentence: describe(a, b, estimate, measure, pairs.length),
    };
  });
  return { problems: pairs.length, ...differences };
}

function describe(a: string, b: string, estimate: Estimate, measure: Measure, problems: number): string {
  const { value, low, high } = estimate;
  if (high < 0) return describe(b, a, { value: -value, low: -high, high: -low }, measure, problems);
  const when = MEASURE_PHRASES[measure];
  const basis = `95% interval ${points(low)} to ${points(high)}, on ${problems} shared problem${problems === 1 ? '' : 's'}`;
  return low > 0
    ? `${a} passes more often than ${b} ${when}, by ${points(value)} points (${basis}).`
    : `The data cannot tell ${a} and ${b} apart ${when}: the difference is ${points(value)} points (${basis}).`;
}

function points(share: number): string {
  return (share * 100).toFixed(1).replace('-0.0', '0.0');
}
