import type { Caveat } from '../../contracts/study/caveats';
import type { FixedProblem } from '../../contracts/study/study';

const FRACTION = /(^|\s)[+-]?\d+\.0*[1-9]/;
const PADDED = /(^|\s)(0\d+|\+\d+)(\s|$)/;
/** In `test_data`. A quote ends the match, so a float inside a string is none. */
const FLOAT_RESULT = /"output":"[^"]*\d\.\d/;

/** Where the rules of a benchmark's harness misjudge a problem. They show in a report's problems.jsonl too. */
export function findCaveats({ cases = [], by_value, tolerance, test_data = '' }: FixedProblem): Caveat[] {
  const expects = (pattern: RegExp): boolean =>
    Boolean(by_value && cases?.some(({ output }) => pattern.test(output)));
  const returnsFloats = test_data.startsWith('{"rules":"livecodebench"') && FLOAT_RESULT.test(test_data);
  return [
    ...(returnsFloats || (!tolerance && expects(FRACTION)) ? (['exact_floats'] as const) : []),
    ...(expects(PADDED) ? (['digits_as_numbers'] as const) : []),
  ];
}
