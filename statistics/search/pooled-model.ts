import { average, total } from '../../contracts/collections';
import { DIFFICULTY_LEVELS } from '../../contracts/request';
import type { Space } from '../../contracts/search/search';
import { Belief, type Quantity, type SubjectPart } from './belief';
import { chanceOf, density, momentsOf, weightsOf, type Mixture, type Normal } from './mixture';

export interface CellCount {
  passed: number;
  scored: number;
}

// The logit of a pass is a sum of these, each given by its prior mean and standard deviation.
const prior = (mean: number, deviation: number): Normal => ({ mean, variance: deviation ** 2 });
const ABILITY = prior(0.5, 2);
const LEVEL_SLOPE = prior(-0.6, 0.6);
const FURTHER_CONCEPT = prior(0, 0.6);
const LEVEL_OFFSET = prior(0, 0.35);
const CONCEPT = prior(0, 0.5);
const CONCEPT_SLOPE = prior(0, 0.08);
const SUBJECT_SLOPE = prior(0, 0.1);
const CELL = prior(0, 0.2);
/**
 * A subject's own effect has one of the usual widths, or is an outlier. One normal prior would shrink just the
 * outliers that are looked for, which are the weak ones. The usual width is averaged by its evidence.
 */
const USUAL_EFFECTS = [0.1, 0.3, 0.6, 1].map((width) => prior(0, width));
const OUTLIER = prior(-1.5, 0.8);
const OUTLIER_SHARE = 0.25;
const WIDEST_EFFECT = prior(0, 3);

const ROUNDS = 4;
const DAMPING = 0.8;
const STEPS = Array.from({ length: 17 }, (_, at) => (at - 8) / 2);

/** A normal density as its precision, and that times its mean. In this form, multiplying two is adding. */
type Natural = [precision: number, shift: number];
const natural = ({ mean, variance }: Normal): Natural => [1 / variance, mean / variance];
const normal = ([precision, shift]: Natural): Normal => ({
  mean: shift / precision,
  variance: 1 / precision,
});
const without = (all: Normal, part: Normal): Natural => [
  1 / all.variance - 1 / part.variance,
  all.mean / all.variance - part.mean / part.variance,
];

/** What to multiply `rest` by so that it has the moments `wanted`, or as nearly as a proper density can. */
function siteFor(wanted: Normal, rest: Natural, before: Normal, leastPrecision: number): Normal {
  const precision = Math.max(1 / wanted.variance - rest[0], leastPrecision);
  const fresh = [precision, wanted.mean * (precision + rest[0]) - rest[1]];
  return normal(natural(before).map((old, at) => old + DAMPING * (fresh[at]! - old)) as Natural);
}

/** Bayesian logistic regression of passes on level, concepts and subject, fitted by expectation propagation. */
export class PooledModel {
  belief!: Belief;
  /** Each observed cell's counts, as a normal measurement of its logit. */
  private readonly sites = new Map<number, Normal>();
  private effectPriors: Normal[];
  private effects: Mixture[] = [];
  private readonly concepts: string[];
  private readonly cells: Quantity[];

  constructor(
    readonly space: Space,
    readonly counts: CellCount[],
  ) {
    this.concepts = sharedConcepts(space);
    this.cells = space.subjects.flatMap((_, subject) =>
      space.levels.map((__, own) => this.quantity(subject, (level) => Number(level === own))),
    );
    this.effectPriors = space.subjects.map(() => prior(0, 0.6));
    counts.forEach(({ passed, scored }, cell) => {
      const share = (passed + 0.5) / (scored + 1);
      if (scored > 0)
        this.sites.set(cell, {
          mean: Math.log(share / (1 - share)),
          variance: 1 / (scored * share * (1 - share)),
        });
    });
    for (let round = 0; round < ROUNDS; round++) {
      this.rebuild();
      this.refineSites();
      this.refineEffects();
    }
    this.rebuild();
  }

  cell(cell: number): Quantity {
    return this.cells[cell]!;
  }

  /** Its mean logit over the levels. */
  subject(subject: number): Quantity {
    return this.quantity(subject, () => 1 / this.space.levels.length);
  }

  /** How far it is from what its concepts predict. */
  effect(subject: number): Quantity {
    return { subject, weights: [...this.space.levels.map(() => 0), 1] };
  }

  quantity(subject: number, weightOf: (level: number) => number): Quantity {
    return { subject, weights: [...this.space.levels.map((_, level) => weightOf(level)), 0] };
  }

  /** With the heavy tail that the subject's effect gives it. */
  distribution(quantity: Quantity): Mixture {
    const effect = this.effect(quantity.subject);
    const [whole, own] = [this.belief.of(quantity), this.belief.of(effect)];
    const slope = this.belief.between(quantity, effect) / own.variance;
    return this.effects[quantity.subject]!.map(({ weight, mean, variance }) => ({
      weight,
      mean: whole.mean + slope * (mean - own.mean),
      variance: Math.max(whole.variance + slope ** 2 * (variance - own.variance), 1e-9),
    }));
  }

  /** How far the cells are from what the other cells predict of them, in standard deviations of a chi-square. */
  misfit(): number {
    const squares = [...this.sites].map(([cell, site]) => {
      const { mean, variance } = normal(without(this.belief.of(this.cell(cell)), site));
      const weights = weightsOf(STEPS.map((step) => -(step ** 2) / 2));
      const chances = STEPS.map((step) => chanceOf(mean + step * Math.sqrt(variance)));
      const predicted = momentsOf(
        chances.map((chance, at) => ({ weight: weights[at]!, mean: chance, variance: 0 })),
      );
      const { passed, scored } = this.counts[cell]!;
      const spread =
        scored * predicted.mean * (1 - predicted.mean) + scored * (scored - 1) * predicted.variance;
      // One unlikely failure in a cell that was tried once says little.
      return Math.min((passed - scored * predicted.mean) ** 2 / spread, 4 * scored);
    });
    return squares.length > 0 ? (average(squares) - 1) * Math.sqrt(squares.length / 2) : 0;
  }

  private rebuild(): void {
    const { subjects, levels } = this.space;
    const steps = levels
      .map((level) => DIFFICULTY_LEVELS.indexOf(level))
      .map((step, _, all) => step - average(all));
    const general = [ABILITY, LEVEL_SLOPE, FURTHER_CONCEPT, ...levels.map(() => LEVEL_OFFSET)];
    const parts = subjects.map((subject, index): SubjectPart => {
      const known = subject.map((name) => this.concepts.indexOf(name)).filter((at) => at >= 0);
      const lone = subject.length - known.length;
      const { mean, variance } = this.effectPriors[index]!;
      const ofCells = (one: number, other: number): number =>
        lone * CONCEPT.variance +
        steps[one]! * steps[other]! * (SUBJECT_SLOPE.variance + lone * CONCEPT_SLOPE.variance) +
        (one === other ? CELL.variance : 0);
      const loads = steps.map((step, level) => [
        1,
        step,
        subject.length - 1,
        ...levels.map((_, at) => Number(at === level)),
        ...known.flatMap(() => [1, step]),
      ]);
      const unknowns = [...levels.keys(), levels.length];
      return {
        columns: [
          ...general.keys(),
          ...known.flatMap((at) => [general.length + 2 * at, general.length + 2 * at + 1]),
        ],
        loads: [...loads, loads[0]!.map(() => 0)].map((row) => new Float64Array(row)),
        offsets: new Float64Array(unknowns.length).fill(mean),
        covariance: unknowns.map(
          (one) =>
            new Float64Array(
              unknowns.map(
                (other) => variance + (Math.max(one, other) < levels.length ? ofCells(one, other) : 0),
              ),
            ),
        ),
      };
    });
    this.belief = new Belief([...general, ...this.concepts.flatMap(() => [CONCEPT, CONCEPT_SLOPE])], parts);
    for (const [cell, site] of this.sites)
      this.belief.observe(Math.floor(cell / levels.length), cell % levels.length, site);
  }

  private refineSites(): void {
    for (const [cell, site] of this.sites) {
      const now = this.belief.of(this.cell(cell));
      const rest = without(now, site);
      const { passed, scored } = this.counts[cell]!;
      const logits = STEPS.map((step) => now.mean + step * Math.sqrt(now.variance));
      const weights = weightsOf(
        logits.map(
          (logit) =>
            (rest[1] + passed - (rest[0] * logit) / 2) * logit - scored * Math.log1p(Math.exp(logit)),
        ),
      );
      const wanted = momentsOf(logits.map((mean, at) => ({ weight: weights[at]!, mean, variance: 0 })));
      this.sites.set(cell, siteFor(wanted, rest, site, 1e-4));
    }
  }

  private refineEffects(): void {
    const kinds = [...USUAL_EFFECTS, OUTLIER];
    const evidence = this.effectPriors.map((before, subject) =>
      without(this.belief.of(this.effect(subject)), before),
    );
    const given = evidence.map(([precision, shift]) =>
      kinds.map((kind) => {
        const after = normal([Math.max(precision, 0) + natural(kind)[0], shift + natural(kind)[1]]);
        // The ratio of the two densities at 0 is how well this width predicted the subject's counts.
        return { ...after, likelihood: Math.min(density(kind, 0) / density(after, 0), 1e300) };
      }),
    );
    const families = USUAL_EFFECTS.map((usual) =>
      kinds.map((kind) => (kind === usual ? 1 - OUTLIER_SHARE : kind === OUTLIER ? OUTLIER_SHARE : 0)),
    );
    const joint = families.map((shares) =>
      given.map((own) => own.map(({ likelihood }, at) => shares[at]! * likelihood)),
    );
    const trust = weightsOf(joint.map((subjects) => total(subjects.map((own) => Math.log(total(own))))));
    this.effects = given.map((own, subject) =>
      own.map(({ mean, variance }, at) => {
        const weight = total(
          joint.map(
            (subjects, family) => (trust[family]! * subjects[subject]![at]!) / total(subjects[subject]!),
          ),
        );
        return { weight, mean, variance };
      }),
    );
    this.effectPriors = this.effects.map((effect, subject) =>
      siteFor(momentsOf(effect), evidence[subject]!, this.effectPriors[subject]!, 1 / WIDEST_EFFECT.variance),
    );
  }
}

/** Those that several subjects have. Any other is part of its subject's own unknowns. */
export function sharedConcepts({ subjects }: Space): string[] {
  const seen = new Set<string>();
  return [
    ...new Set(
      subjects
        .flatMap((subject) => [...new Set(subject)])
        .filter((name) => seen.size === seen.add(name).size),
    ),
  ];
}
