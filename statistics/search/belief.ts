import { total } from '../../contracts/collections';
import type { Normal } from './mixture';

/** A weighted sum of one subject's unknowns. */
export interface Quantity {
  subject: number;
  weights: number[];
}

/** A quantity that a search wants to know better. */
export interface Target {
  quantity: Quantity;
  /** The gain from reducing its variance by one. */
  priority: number;
}

/** One subject's unknowns are `offsets + loads × shared`, plus a normal part of their own. */
export interface SubjectPart {
  /** The few shared unknowns that they depend on. */
  columns: number[];
  loads: Vector[];
  offsets: Vector;
  covariance: Vector[];
}

type Vector = Float64Array;

function dot(a: Vector, b: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at]! * b[at]!;
  return sum;
}

function addTo(target: Vector, added: Vector, scale: number): void {
  if (scale !== 0) for (let at = 0; at < target.length; at++) target[at]! += scale * added[at]!;
}

/** The rows' sum by these weights. It may be one of the rows itself. */
function blend(rows: Vector[], weights: ArrayLike<number>): Vector {
  const only = Array.isArray(weights) ? weights.indexOf(1) : -1;
  if (only >= 0 && (weights as number[]).every((weight, at) => weight === 0 || at === only))
    return rows[only]!;
  const sum = new Float64Array(rows[0]!.length);
  for (let at = 0; at < rows.length; at++) addTo(sum, rows[at]!, weights[at]!);
  return sum;
}

/** `a × matrix × b`, where both are given only at `columns`. */
function through(matrix: Vector[], columns: number[], a: Vector, b: Vector): number {
  let sum = 0;
  for (let row = 0; row < columns.length; row++)
    if (a[row] !== 0) sum += a[row]! * dotAt(matrix[columns[row]!]!, columns, b);
  return sum;
}

function dotAt(whole: Vector, columns: number[], part: Vector): number {
  let sum = 0;
  for (let at = 0; at < columns.length; at++) sum += whole[columns[at]!]! * part[at]!;
  return sum;
}

/**
 * A normal distribution over a few unknowns that all subjects share, and each subject's own. Subjects are independent
 * given the shared ones, so no matrix grows with their number, and evidence enters by rank-one updates with no inverse.
 */
export class Belief {
  private readonly means: Vector;
  private readonly covariance: Vector[];

  constructor(
    shared: Normal[],
    private readonly parts: SubjectPart[],
  ) {
    this.means = Float64Array.from(shared, ({ mean }) => mean);
    this.covariance = shared.map(({ variance }, row) =>
      new Float64Array(shared.length).fill(variance, row, row + 1),
    );
  }

  of({ subject, weights }: Quantity): Normal {
    const { columns, loads, offsets, covariance } = this.parts[subject]!;
    const load = blend(loads, weights);
    return {
      mean: dot(offsets, weights) + dotAt(this.means, columns, load),
      variance: through(this.covariance, columns, load, load) + dot(blend(covariance, weights), weights),
    };
  }

  /** The covariance of two quantities of one subject. */
  between(a: Quantity, b: Quantity): number {
    const { columns, loads, covariance } = this.parts[a.subject]!;
    const shared = through(this.covariance, columns, blend(loads, a.weights), blend(loads, b.weights));
    return shared + dot(blend(covariance, a.weights), b.weights);
  }

  /** The variance of a sum of quantities, one for each subject. */
  varianceOfSum(quantities: Quantity[]): number {
    const all = new Float64Array(this.means.length);
    let own = 0;
    for (const { subject, weights } of quantities) {
      const { columns, loads, covariance } = this.parts[subject]!;
      blend(loads, weights).forEach((load, at) => (all[columns[at]!]! += load));
      own += dot(blend(covariance, weights), weights);
    }
    return own + dot(blend(this.covariance, all), all);
  }

  /** Learns that one of a subject's unknowns was measured as `seen.mean`, with an error of `seen.variance`. */
  observe(subject: number, unknown: number, seen: Normal): void {
    const { columns, loads, offsets, covariance } = this.parts[subject]!;
    const [load, link] = [loads[unknown]!.slice(), covariance[unknown]!.slice()];
    const [noise, surprise] = [link[unknown]! + seen.variance, seen.mean - offsets[unknown]!];

    const gain = blend(
      columns.map((column) => this.covariance[column]!),
      load,
    );
    const spread = noise + dotAt(gain, columns, load);
    addTo(this.means, gain, (surprise - dotAt(this.means, columns, load)) / spread);
    this.covariance.forEach((row, at) => addTo(row, gain, -gain[at]! / spread));

    addTo(offsets, link, surprise / noise);
    loads.forEach((row, at) => addTo(row, load, -link[at]! / noise));
    covariance.forEach((row, at) => addTo(row, link, -link[at]! / noise));
  }

  /**
   * Gives, for an unknown of a subject, the sum of its squared covariances with the targets, weighted by priority.
   * Divided by the variance of a measurement of that unknown, this is the gain from the measurement. A shift of
   * all targets together does not change a ranking, so there it does not count.
   */
  informationOn(targets: Target[], isRanking: boolean): (subject: number, unknown: number) => number {
    const outer = this.covariance.map((row) => new Float64Array(row.length));
    const bySubject = this.parts.map((): { priority: number; load: Vector; link: Vector }[] => []);
    const together = new Float64Array(this.means.length);
    for (const { quantity, priority } of targets) {
      const { columns, loads, covariance } = this.parts[quantity.subject]!;
      const load = blend(loads, quantity.weights);
      bySubject[quantity.subject]!.push({ priority, load, link: blend(covariance, quantity.weights) });
      for (let row = 0; row < columns.length; row++) {
        const [line, scale] = [outer[columns[row]!]!, priority * load[row]!];
        together[columns[row]!]! += scale;
        for (let at = 0; at < columns.length; at++) line[columns[at]!]! += scale * load[at]!;
      }
    }
    const reach = this.covariance.map((row) => blend(this.covariance, blend(outer, row)));
    const [common, weight] = [
      blend(this.covariance, together),
      total(targets.map(({ priority }) => priority)),
    ];
    return (subject, unknown) => {
      const { columns, loads } = this.parts[subject]!;
      let sum = through(reach, columns, loads[unknown]!, loads[unknown]!);
      let alike = dotAt(common, columns, loads[unknown]!);
      for (const { priority, load, link } of bySubject[subject]!) {
        const own = link[unknown]!;
        sum += priority * own * (own + 2 * through(this.covariance, columns, loads[unknown]!, load));
        alike += priority * own;
      }
      return isRanking && targets.length > 1 ? Math.max(sum - alike ** 2 / weight, 0) : sum;
    };
  }
}
