import { type Alarm, type Clock, CYCLES_PER_MILLISECOND, type Cycle } from '../clock.ts';
import { type ContextView, PhysicalSpu } from './physical-spu.ts';

/** Linux's default for SPU contexts. */
const TIME_SLICE = 100 * CYCLES_PER_MILLISECOND;

/** A context as the SPU scheduler sees it. */
export interface Bindable extends ContextView {
  /** `free`: not in a run. `turn`: gives way when its time slice is over. */
  readonly claim: 'free' | 'turn' | 'pinned';
  bind(spu: PhysicalSpu<Bindable>, cycle: Cycle): void;
  /** Gives true if the context wants another turn. */
  unbind(cycle: Cycle): boolean;
}

/** Binds contexts to physical SPUs, in turns when there are more contexts than SPUs. */
export class SpuScheduler {
  readonly spus: readonly PhysicalSpu<Bindable>[];
  private readonly clock: Clock;
  private readonly queue: Bindable[] = [];
  private readonly sliceEnds: Cycle[];
  private sliceAlarm: Alarm | undefined;

  constructor(clock: Clock, count: number) {
    this.clock = clock;
    this.spus = Array.from({ length: count }, (_, number) => new PhysicalSpu<Bindable>(number));
    this.sliceEnds = this.spus.map(() => 0);
  }

  enqueue(context: Bindable, cycle: Cycle): void {
    this.queue.push(context);
    this.dispatch(cycle);
  }

  dequeue(context: Bindable): void {
    const index = this.queue.indexOf(context);
    if (index >= 0) this.queue.splice(index, 1);
  }

  release(spu: PhysicalSpu<Bindable>, cycle: Cycle): void {
    this.evict(spu, cycle);
    this.dispatch(cycle);
  }

  /** Gives waiting contexts whatever SPUs can be had at `cycle`. */
  dispatch(cycle: Cycle): void {
    this.sliceAlarm?.cancel();
    this.sliceAlarm = undefined;
    while (this.queue.length > 0) {
      const spu = this.available(cycle);
      if (!spu) break;
      this.evict(spu, cycle);
      const [context] = this.queue.splice(0, 1);
      spu.bound = context;
      this.sliceEnds[spu.number] = cycle + TIME_SLICE;
      context.bind(spu, cycle);
    }
    if (this.queue.length === 0) return;
    const ends = this.sliceEnds.filter((_, number) => this.spus[number].bound?.claim === 'turn');
    if (ends.length > 0) this.sliceAlarm = this.clock.at(Math.min(...ends), (end) => this.dispatch(end));
  }

  private available(cycle: Cycle): PhysicalSpu<Bindable> | undefined {
    const { spus } = this;
    return (
      spus.find((spu) => !spu.bound) ??
      spus.find((spu) => spu.bound?.claim === 'free' && !spu.context) ??
      spus.find((spu) => spu.bound?.claim === 'free') ??
      spus.find((spu) => spu.bound?.claim === 'turn' && this.sliceEnds[spu.number] <= cycle)
    );
  }

  private evict(spu: PhysicalSpu<Bindable>, cycle: Cycle): void {
    if (spu.bound?.unbind(cycle)) this.queue.push(spu.bound);
    spu.bound = undefined;
    spu.setBusy(undefined, cycle);
  }
}
