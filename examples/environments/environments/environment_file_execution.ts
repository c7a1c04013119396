import { defineEnvironment } from 'prismflow';
import type * as own from './environment_file_execution.activities';

/** The model writes a program that turns one file into another. An activity reads the case from disk. */
export default defineEnvironment<'script_solver', typeof own>(
  async ({ activities, agents, request, runCommand }) => {
    const { task, input, expected } = await activities.readCase(String(request.case ?? 'totals'));
    const program = await agents.script_solver.code({
      task,
      sample: input.split('\n').slice(0, 3).join('\n'),
    });
    const { exit_code, stderr, files } = await runCommand({
      command: ['python3', 'main.py'],
      files: { 'main.py': program, 'input.csv': input },
    });
    const written = files['output.csv']?.replaceAll('\r\n', '\n').trim() ?? null;
    return {
      success: exit_code === 0 && written === expected.trim(),
      data_trail: [{ program, exit_code, stderr, written }],
    };
  },
);
