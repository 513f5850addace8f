import { constants } from 'node:os';
import { UserError } from '../base/user-error.ts';
import { describeShortfall } from '../model/shortfall-words.ts';
import { type ComparisonFindings, findChanges, isSettled } from './findings.ts';
import { Measurements, type Round } from './measurements.ts';
import { type CompareOptions, DEFAULT_BUDGET_SECONDS } from './options.ts';
import { type ComparedCommand, SIDES, type Side } from './runs/command.ts';
import type { KeptSessions } from './runs/kept-sessions.ts';
import type { CommandRunner } from './runs/runner.ts';
import { earlyLookRisk, isOldFirst, LAST_LOOK_RISK, LEAST_ROUNDS, RISK } from './statistics/looks.ts';

/** Samples take memory for as long as they wait for their names. */
const MOST_WAITING_SAMPLES = 500_000;

/** Why there were no more runs. `exact` is the Cell's one run of each. */
export type Ending = 'clear' | 'budget' | 'runs' | 'exact' | 'interrupted';

export interface Comparison extends ComparisonFindings {
  readonly commands: Readonly<Record<Side, string>>;
  readonly ending: Ending;
  /** How long the rounds took, without the warm-up. */
  readonly seconds: number;
  readonly notices: readonly string[];
}

export interface ExperimentSetup {
  readonly commands: Readonly<Record<Side, ComparedCommand>>;
  readonly options: CompareOptions;
  readonly runner: CommandRunner;
  readonly kept?: KeptSessions;
  progress(activity: string): void;
}

export const statusAfter = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** Runs the two commands in turn, until the answer is clear or the budget is spent. */
export class Experiment {
  private readonly setup: ExperimentSetup;
  private readonly isExact: boolean;
  private readonly measured: Measurements;
  private waiting: Round[] = [];
  private waitingSamples = 0;
  private roundsBegan = 0;

  constructor(setup: ExperimentSetup) {
    this.setup = setup;
    this.isExact = setup.commands.old.program.runsOn === 'cell';
    this.measured = new Measurements(setup.options.callgraph ?? false);
  }

  async run(): Promise<Comparison> {
    const { commands, options, runner, progress } = this.setup;
    const { runs, budget = DEFAULT_BUDGET_SECONDS, warmup = this.isExact ? 0 : 1 } = options;
    const deadline = performance.now() + 1000 * budget;
    for (let round = 0; round < warmup && !runner.endingSignal; round++) {
      progress('warming up');
      for (const side of SIDES) await runner.run(commands[side]);
    }

    this.roundsBegan = performance.now();
    let news = '';
    for (let rounds = 1; ; rounds++) {
      if (!this.isExact) progress(`run ${rounds} of ${runs ?? 'each'}${news}`);
      if (!(await this.runRound(rounds - 1))) return this.cutShort(rounds - 1);
      if (this.isExact) return this.conclude('exact', this.look(RISK));
      if (rounds === runs) return this.conclude('runs', this.look(RISK));
      if (runs !== undefined) continue;
      // An even number, so that each command has gone first equally often.
      const isSpent = rounds >= LEAST_ROUNDS && rounds % 2 === 0 && performance.now() >= deadline;
      if (isSpent) return this.conclude('budget', this.look(LAST_LOOK_RISK));
      const risk = earlyLookRisk(rounds);
      if (risk === undefined) continue;
      const findings = this.look(risk);
      if (isSettled(findings)) return this.conclude('clear', findings);
      news = `, for up to ${budget} s; so far ${findings.total.verdict}`;
    }
  }

  /** False if it was interrupted. */
  private async runRound(index: number): Promise<boolean> {
    const { commands, runner, kept } = this.setup;
    const order = isOldFirst(index) ? SIDES : SIDES.toReversed();
    const first = await runner.run(commands[order[0]], kept);
    const second = first && (await runner.run(commands[order[1]], kept));
    if (!first || !second) return false;
    this.waiting.push(order[0] === 'old' ? { old: first, new: second } : { old: second, new: first });
    this.waitingSamples += first.sink.samples.length + second.sink.samples.length;
    if (this.waitingSamples > MOST_WAITING_SAMPLES) this.takeInWaiting();
    return true;
  }

  private takeInWaiting(): void {
    const { images, notices } = this.setup.runner;
    images.nameAll((text) => notices.add(text));
    this.measured.add(this.waiting);
    this.waiting = [];
    this.waitingSamples = 0;
  }

  private look(risk: number): ComparisonFindings {
    const { minEffect, failAbove } = this.setup.options;
    this.takeInWaiting();
    return findChanges(this.measured, { risk, leastEffect: minEffect / 100, isExact: this.isExact, failAbove });
  }

  private cutShort(rounds: number): Comparison {
    if (rounds >= 2) return this.conclude('interrupted', this.look(LAST_LOOK_RISK));
    const status = statusAfter(this.setup.runner.endingSignal ?? 'SIGINT');
    throw new UserError('interrupted before there were runs enough to compare', status);
  }

  private conclude(ending: Ending, findings: ComparisonFindings): Comparison {
    const { commands, runner } = this.setup;
    const { shortfalls } = this.measured;
    const losses = [...shortfalls].map(
      ([cause, counts]) =>
        `${describeShortfall(counts.old + counts.new, cause)} (${counts.old} in old runs, ${counts.new} in new)`,
    );
    return {
      ...findings,
      commands: { old: commands.old.text, new: commands.new.text },
      ending,
      seconds: (performance.now() - this.roundsBegan) / 1000,
      notices: [...runner.notices, ...losses],
    };
  }
}
