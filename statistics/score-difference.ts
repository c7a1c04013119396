import { stdtri } from 'cephes';
import { average, sum } from '../contracts/collections';

/** Points added to the spread, so that a few prompts that happen to differ alike still give an interval some width. */
const ASSUMED_DIFFERENCE = 10;

/** Half the width of Student's 95% interval for a mean difference of scores, with a cluster-robust standard error. */
export function marginOfScoreDifference(clusters: number[][]): number | null {
  const [all, freedom] = [clusters.flat(), clusters.length - 1];
  if (freedom < 1) return null;
  const mean = average(all);
  const squares = sum(clusters, (own) => sum(own, (value) => value - mean) ** 2) + ASSUMED_DIFFERENCE ** 2;
  return (stdtri(freedom, 0.975) * Math.sqrt((squares * clusters.length) / freedom)) / all.length;
}
