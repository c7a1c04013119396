import type { VNode } from 'preact';
import type { StepScore } from '../../report/project/project-summary';
import { plural } from '../shared/format';
import { Badge } from '../shared/parts';

export const figure = (value: number): string => String(Number(value.toFixed(2)));

export function Meter({ share }: { share: number }): VNode {
  const tone = share >= 0.85 ? 'good' : share >= 0.6 ? 'warn' : 'bad';
  return (
    <span class={`meter ${tone}`}>
      <span style={{ width: `${share * 100}%` }} />
    </span>
  );
}

export function Change({ change }: { change: number | null }): VNode | null {
  if (change === null) return null;
  if (change === 0) return <Badge tone="plain">same as first run</Badge>;
  const amount = `${change > 0 ? '+' : '−'}${figure(Math.abs(change))}`;
  return <Badge tone={change > 0 ? 'good' : 'bad'}>{`${amount} vs first run`}</Badge>;
}

function Stage(props: { label: string; isGood: boolean; repairs: number | null }): VNode {
  const { label, isGood, repairs } = props;
  return (
    <Badge tone={!isGood ? 'bad' : repairs ? 'warn' : 'good'}>
      {repairs ? `${label} after ${plural(repairs, 'repair')}` : label}
    </Badge>
  );
}

export function Stages({ step }: { step: StepScore }): VNode {
  const isBuilt = step.build === 'success';
  return (
    <>
      {step.build && (
        <Stage label={isBuilt ? 'built' : 'build failed'} isGood={isBuilt} repairs={step.repair_attempts} />
      )}
      {step.checks?.served === false && <Badge tone="bad">not served</Badge>}
      {isBuilt && step.checks?.served === null && <Badge tone="warn">page not checked</Badge>}
      {step.checks?.runtime === false && <Badge tone="bad">runtime errors</Badge>}
      {step.checks?.security === false && <Badge tone="bad">unsafe code</Badge>}
      {step.tests && (
        <Stage
          label={`tests ${step.tests}`}
          isGood={step.tests === 'passed'}
          repairs={step.test_repair_attempts}
        />
      )}
    </>
  );
}
