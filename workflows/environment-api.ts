// What a user's environment can import from 'prismflow'.
export { ConfigurationError } from '../contracts/errors';
export { defineEnvironment } from './engine/environment';
export { AgentError, ExecutionError } from './engine/typed-errors';
export { analyseFailure, fix, solve } from './steps/attempts';
export { defineChallenge, passed, UnusableProblem } from './steps/challenge';
export { crossCheck } from './steps/cross-check';
export { designProblem } from './steps/design-problem';
export { gradeWorkspace, openWorkspace, work } from './steps/repository';
export { writeCases } from './steps/write-cases';
export { ensureSuiteRuns, givenSuite, reviewSuite, writeSuite } from './steps/suite';
