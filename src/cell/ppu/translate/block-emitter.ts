/** Writes the WebAssembly for one block: its instructions, their timing, and the ways out. */
import { LINE_SIZE } from '../../memory/layout.ts';
import { type Code, Local, likely, type Operand, unlikely, when } from '../../wasm/code.ts';
import { i32, i64 } from '../../wasm/scalar.ts';
import type { ControlBlock } from '../control-block.ts';
import type { Access, Branch, Stop } from '../isa/effect.ts';
import {
  ADDRESS,
  ALL_FLAGS,
  CR,
  FPR,
  flagBit,
  isFloatOrVector,
  LR,
  NOW,
  POINTER,
  REGISTER_COUNT,
  VARIABLES,
} from '../isa/variables.ts';
import { STATE } from '../state.ts';
import type { LoadStoreUnit } from '../timing/load-store-unit.ts';
import type { Predictor } from '../timing/predictor.ts';
import {
  type Block,
  type Exit,
  exitCycles,
  exitTo,
  leavesResultsInFlight,
  type Step,
  slices,
} from '../timing/schedule.ts';
import type { Moment, Place, Signals } from '../timing/signals.ts';
import { directTarget, fallsThrough, isCall, localTarget } from './discover.ts';
import { type LiveFlags, visibleWrites } from './liveness.ts';
import type { Piece } from './outliner.ts';

/** Where a branch to beyond 4 GiB goes instead. Nothing is ever mapped there. */
export const WILD_PC = 0xffff_fffc;

/** The cycle at which the block began, plus the stalls in it so far that its schedule did not foresee. */
export const TIME = new Local('i64');
const WAIT = new Local('i64');
const TARGET = new Local('i32');

export interface StoppingExit extends Exit {
  readonly stop?: Stop['reason'];
}

/** The parts of a PPU that translated code is made for. */
export interface Hardware {
  readonly wide: boolean;
  readonly control: ControlBlock;
  readonly signals: Signals;
  readonly loadStore: LoadStoreUnit;
  readonly predictor: Predictor;
}

export interface Region {
  readonly liveFlags: LiveFlags;
  /** The piece's code, or a call to it. */
  use(piece: Piece, at: Place): Code;
  onEntry(at: Place): Code;
  /** `undefined` if no block of the region starts there. */
  jumpTo(pc: number): Code | undefined;
  /** Returns to the dispatcher. */
  leave(exit: StoppingExit, pc: Operand): Code;
}

export class BlockEmitter {
  private readonly hardware: Hardware;
  private readonly region: Region;
  private readonly block: Block;
  private readonly state: number;
  /** The registers whose locals are up to date. */
  private readonly loaded = new Set<number>();
  /** The flags that have not been written to memory yet. */
  private unsaved = 0;
  /** For the condition fields that a comparison set, its tests. */
  private readonly comparisons = new Map<number, readonly Code[]>();

  constructor(hardware: Hardware, region: Region, block: Block) {
    this.hardware = hardware;
    this.region = region;
    this.block = block;
    this.state = hardware.control.state;
  }

  emit(): Code {
    const { steps } = this.block;
    const visible = visibleWrites(this.block);
    const code = steps.map((_, index) => this.step(index, visible[index]));
    const last = steps.length - 1;
    if (fallsThrough(steps[last].effect)) code.push(this.continueAt(steps[last].pc + 4, last, false));
    return code;
  }

  private step(index: number, visible: readonly number[]): Code {
    const { control } = this.hardware;
    const step = this.block.steps[index];
    const { pc, effect } = step;
    const site = this.block.firstSite + index;
    const at: Place = { pc, site, time: TIME, offset: step.end };
    const code: Code[] = [];
    if (index === 0 || pc % LINE_SIZE === 0) code.push(this.fetch(index === 0, at));
    for (const register of step.awaits) code.push(this.await(register, step, at));
    for (const register of effect.reads) {
      if (!this.loaded.has(register)) code.push(VARIABLES[register].fetch(this.state));
      this.loaded.add(register);
    }
    if (effect.access || effect.callsHost) {
      const live = this.region.liveFlags.before(this.block, index);
      code.push(this.saveFlags(live));
      this.unsaved &= ~live;
    }
    if (effect.access) code.push(this.access(effect.access, at));
    if (effect.callsHost) code.push(control.beforeCallingOut(i32.const(site), TIME));
    if (effect.readsClock) code.push(NOW.set(i64.add(TIME, step.issue)));
    code.push(effect.code, this.noteResults(step));
    for (const register of visible) code.push(VARIABLES[register].commit(this.state));
    if (effect.branch) code.push(this.branch(effect.branch, index, at));
    if (effect.stop) code.push(this.stop(effect.stop, index));
    return code;
  }

  private fetch(entering: boolean, at: Place): Code {
    const { region, hardware } = this;
    const code = (place: Place): Code => [entering ? region.onEntry(place) : [], hardware.loadStore.fetch(place)];
    return region.use({ name: entering ? 'enter' : 'fetch', code }, at);
  }

  private access(access: Access, at: Place): Code {
    const { loadStore } = this.hardware;
    const code = (place: Place): Code => loadStore.access(access, place);
    const checks = this.region.use({ name: access.kind + access.size, input: ADDRESS, output: POINTER, code }, at);
    return [access.prepare, access.only ? when(access.only, checks, POINTER.set(loadStore.spare)) : checks];
  }

  private readyTime(register: number): number {
    return this.state + STATE.ready + 8 * (register - FPR);
  }

  private await(register: number, step: Step, at: Moment): Code {
    const remaining = i64.sub(i64.load(this.readyTime(register)), i64.add(TIME, step.issue));
    return when(i64.gt_s(WAIT.tee(remaining), 0), this.hardware.signals.stall('operandStall', WAIT, at));
  }

  private noteResults({ effect, issue }: Step): Code {
    const code: Code[] = [];
    for (const register of effect.writes) {
      this.loaded.add(register);
      this.unsaved |= flagBit(register);
      this.comparisons.delete(register - CR);
      if (isFloatOrVector(register) && leavesResultsInFlight(effect)) {
        code.push(i64.store(this.readyTime(register), i64.add(TIME, issue + effect.issue.latency)));
      }
    }
    if (effect.comparison) this.comparisons.set(effect.comparison.field, effect.comparison.tests);
    return code;
  }

  private saveFlags(live: number): Code {
    const code: Code[] = [];
    for (let flag = CR; flag < REGISTER_COUNT; flag++) {
      if (this.unsaved & live & flagBit(flag)) code.push(VARIABLES[flag].commit(this.state));
    }
    return code;
  }

  private test({ counter, bit }: NonNullable<Branch['condition']>): Code {
    if (!bit) return counter ?? i32.const(1);
    const [field, position] = [bit.index >> 2, bit.index & 3];
    const isSet =
      this.comparisons.get(field)?.[position] ?? i32.ne(i32.and(VARIABLES[CR + field].local, 8 >> position), 0);
    const holds = bit.set ? isSet : i32.eqz(isSet);
    return counter ? i32.and(counter, holds) : holds;
  }

  private branch(branch: Branch, index: number, at: Place): Code {
    const { pc, effect } = this.block.steps[index];
    const { to, condition } = branch;
    const before: Code[] = 'register' in to ? [this.takeTarget(VARIABLES[to.register].local)] : [];
    if (branch.links) {
      before.push(VARIABLES[LR].local.set(pc + 4), VARIABLES[LR].commit(this.state));
      this.loaded.add(LR);
    }
    const target = localTarget(pc, effect);
    const taken = [
      this.predictTaken(branch, isCall(pc, branch), at),
      target === undefined
        ? this.leave(exitTo(this.block, index, true), directTarget(pc, branch) ?? TARGET)
        : this.continueAt(target, index, true),
    ];
    if (!condition) return [before, taken];
    const code = (place: Place): Code => this.hardware.predictor.checkDirection(false, condition.hint, place);
    return [
      before,
      when(this.test(condition), taken),
      this.region.use({ name: `untaken ${condition.hint}`, code }, at),
    ];
  }

  private predictTaken({ to, links, condition }: Branch, calls: boolean, at: Place): Code {
    const { predictor } = this.hardware;
    const check = 'register' in to && (to.register === LR && !links ? 'checkReturn' : 'checkJump');
    if (!check && !calls && !condition) return [];
    const code = (place: Place): Code => {
      const direction = condition && predictor.checkDirection(true, condition.hint, place);
      return [
        check ? predictor[check](TARGET, direction, place) : (direction ?? []),
        calls ? predictor.pushReturn(place) : [],
      ];
    };
    const name = `taken ${condition ? condition.hint : 'always'} ${check} ${calls}`;
    return this.region.use({ name, input: check ? TARGET : undefined, code }, at);
  }

  private takeTarget(address: Local): Code {
    const aligned = TARGET.set(i32.and(i32.wrap_i64(address), ~3));
    if (!this.hardware.wide) return aligned;
    const wild = [i64.store(this.hardware.control.wildTarget, address), TARGET.set(WILD_PC)];
    return [aligned, when(unlikely(i64.ne(i64.shr_u(address, 32), 0)), wild)];
  }

  private stop({ reason, condition }: Stop, index: number): Code {
    const abandoned = reason !== 'syscall';
    const { pc } = this.block.steps[index];
    const exit = { block: this.block, last: index, abandoned, stop: reason };
    const code = [this.hardware.control.requestStop, this.leave(exit, abandoned ? pc : pc + 4)];
    return condition ? when(unlikely(condition), code) : code;
  }

  private continueAt(pc: number, index: number, taken: boolean): Code {
    const jump = this.region.jumpTo(pc);
    const stay = jump ? when(likely(i64.le_s(TIME, this.hardware.control.currentLimit)), jump) : [];
    return this.leave(exitTo(this.block, index, taken, pc), pc, this.region.liveFlags.at(pc), stay);
  }

  /** Settles the block's accounts, and returns to the dispatcher unless `stay` goes elsewhere first. */
  private leave(exit: StoppingExit, pc: Operand, liveFlags = ALL_FLAGS, stay: Code = []): Code {
    return [
      this.saveFlags(liveFlags),
      TIME.set(i64.add(TIME, exitCycles(exit))),
      this.countSignals(exit),
      stay,
      this.region.leave(exit, pc),
    ];
  }

  private countSignals(exit: Exit): Code {
    const { signals } = this.hardware;
    if (signals.probes.length === 0) return [];
    const foreseen = slices(exit);
    return signals.probes.map((probe) => {
      const amount = foreseen.reduce((total, slice) => total + probe.weigh(slice), 0);
      return amount > 0 ? signals.add(probe, amount) : [];
    });
  }
}
