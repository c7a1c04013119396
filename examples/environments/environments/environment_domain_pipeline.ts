import { AgentError, defineEnvironment } from 'prismflow';

/** A question outside programming: one role sets it, one answers, and one marks the answer by a rubric. */
export default defineEnvironment<'domain_expert' | 'rubric_writer' | 'domain_solver' | 'domain_marker'>({
  validate_config({ custom_parameters: { field, pass_mark } }) {
    if (typeof field !== 'string') return 'field must name a field of knowledge.';
    if (typeof pass_mark !== 'number' || pass_mark < 0 || pass_mark > 1)
      return 'pass_mark must be from 0 to 1.';
    return true;
  },

  async execute_node({ agents, concepts, config, request }) {
    const { field, pass_mark } = config.custom_parameters;
    const difficulty_level = request.difficulty_level ?? 'medium';
    const question = await agents.domain_expert.interact({ field, concepts, difficulty_level });
    // The solver never sees the rubric, so the two are written at once.
    const [rubric, answer] = await Promise.all([
      agents.rubric_writer.interact({ question }),
      agents.domain_solver.interact({ question }),
    ]);
    const { outputs, response: comments } = await agents.domain_marker.call({ question, rubric, answer });
    const score = Number(outputs.score);
    if (!(score >= 0 && score <= 1))
      throw new AgentError(`domain_marker gave ${score}, which is not from 0 to 1.`);
    return {
      success: score >= Number(pass_mark),
      score,
      data_trail: [{ question, rubric, answer, comments }],
    };
  },
});
