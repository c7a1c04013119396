import type { StudyPlace } from '../contracts/study/study';

/**
 * Names the independent draws of problems. Repeats of a fixed problem are one draw, and so is the same problem
 * in several studies or runs. A study whose designer writes the same problem twice has drawn it twice.
 */
export function createDrawNamer(): (problemKey: string, place: StudyPlace | undefined) => string {
  const numbersByProblem = new Map<string, Map<string, number>>();
  return (problemKey, place) => {
    if (!place) return `${problemKey} 0`;
    const inStudy = `${problemKey} ${place.id}`;
    const numbers = numbersByProblem.get(inStudy) ?? new Map<string, number>();
    const number = numbers.get(place.problem_id) ?? numbers.size;
    numbersByProblem.set(inStudy, numbers.set(place.problem_id, number));
    return `${problemKey} ${number}`;
  };
}
