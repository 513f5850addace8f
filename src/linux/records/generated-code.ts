import type { RuntimeAddress } from '../../base/address.ts';
import type { PerfMapEntry } from '../../binary/naming/perf-map.ts';
import type { ImageId, SampleSink } from '../../model/backend.ts';
import type { NamedAddress, SymbolDescription } from '../../model/image.ts';
import type { Shortfall } from '../../model/run.ts';
import type { Code, Place, Process } from './code.ts';

/** What a JIT compiler has said of its code. */
export interface SymbolFeed {
  /** The entries added since the last call, oldest first; nothing if the process has no map. */
  read(isFinal: boolean): readonly PerfMapEntry[] | undefined;
}

interface GeneratedFunction extends SymbolDescription {
  /** The batch of samples during which it was announced. */
  readonly batch: number;
}

/** Each function gets offsets of its own, above every user address, since its addresses may be used again. */
const FIRST_FUNCTION_OFFSET = 2 ** 48;
const BUCKET_SIZE = 4096;
const LARGEST_BUCKETED = 256 * BUCKET_SIZE;
const LARGEST_FUNCTION = 2 ** 30;

const GUESSED: Shortfall = {
  kind: 'degraded',
  cause: 'addresses in JIT code that was replaced at about that moment are named after the newer function',
};

/** Code in anonymous memory, which is different in every process. */
export class GeneratedCode implements Code {
  readonly path = 'anonymous memory';
  readonly isFile = false;
  private readonly sink: SampleSink;
  private readonly feedOf: (pid: number) => SymbolFeed;
  private readonly byProcess = new WeakMap<Process, ProcessCode>();
  private batch = 0;
  private processCount = 0;

  constructor(sink: SampleSink, feedOf: (pid: number) => SymbolFeed) {
    this.sink = sink;
    this.feedOf = feedOf;
  }

  /** Feeds are read again before the next address is placed. */
  nextBatch(): void {
    this.batch++;
  }

  place(address: RuntimeAddress, process: Process, into: Place): void {
    let code = this.byProcess.get(process);
    if (!code) {
      // The time keeps apart processes of one number, in this run or an appended one.
      code = new ProcessCode(this.sink, process.pid, this.feedOf(process.pid), Date.now() + this.processCount++);
      this.byProcess.set(process, code);
    }
    code.place(address, this.batch, into);
  }

  elf(): undefined {
    return undefined;
  }
}

class ProcessCode {
  private readonly sink: SampleSink;
  private readonly feed: SymbolFeed;
  private readonly image: ImageId;
  /** Every function ever announced, oldest first, under each bucket of addresses that it touches. */
  private readonly buckets = new Map<number, GeneratedFunction[]>();
  private readonly large: GeneratedFunction[] = [];
  private readonly namedOffsets = new Set<number>();
  private nextOffset = FIRST_FUNCTION_OFFSET;
  private batch = -1;

  constructor(sink: SampleSink, pid: number, feed: SymbolFeed, modified: number) {
    this.sink = sink;
    this.feed = feed;
    const hasMap = this.catchUp(false);
    const [kind, label] = hasMap ? (['jit', 'jit'] as const) : (['anonymous', 'anon'] as const);
    this.image = sink.image({ kind, path: `${label} (tgid:${pid})`, modified }, (addresses) =>
      this.nameLate(addresses),
    );
  }

  place(address: RuntimeAddress, batch: number, into: Place): void {
    if (batch !== this.batch) {
      this.batch = batch;
      this.catchUp(false);
    }
    const latest = this.latestAt(address);
    into.image = this.image;
    into.offset = latest ? latest.offset + (address - latest.address) : address;
    if (!latest) return;
    if (latest.batch === batch && this.covering(address).length > 1) this.sink.shortfall(GUESSED, 1);
    if (this.namedOffsets.has(into.offset)) return;
    this.namedOffsets.add(into.offset);
    this.sink.name(this.image, into.offset, { address, symbol: latest, inlined: [] });
  }

  /** These addresses had no entry when they were sampled, so the first entry to cover them is theirs. */
  private nameLate(addresses: readonly RuntimeAddress[]): (NamedAddress | undefined)[] {
    this.catchUp(true);
    return addresses.map((address) => {
      const [symbol] = this.covering(address);
      return symbol && { address, symbol, inlined: [] };
    });
  }

  private catchUp(isFinal: boolean): boolean {
    const entries = this.feed.read(isFinal);
    for (const { address, size, name } of entries ?? []) {
      if (!(size > 0 && size <= LARGEST_FUNCTION && address >= 0 && address < FIRST_FUNCTION_OFFSET)) continue;
      const latest = this.latestAt(address);
      if (latest?.address === address && latest.size === size && latest.name === name) continue;
      this.add({ name, address, size, offset: this.nextOffset, batch: this.batch });
      this.nextOffset += size;
    }
    return entries !== undefined;
  }

  private add(added: GeneratedFunction): void {
    if (added.size > LARGEST_BUCKETED) {
      this.large.push(added);
      return;
    }
    for (let bucket = bucketOf(added.address); bucket <= bucketOf(added.address + added.size - 1); bucket++) {
      if (!this.buckets.get(bucket)?.push(added)) this.buckets.set(bucket, [added]);
    }
  }

  private latestAt(address: RuntimeAddress): GeneratedFunction | undefined {
    const small = lastCovering(this.buckets.get(bucketOf(address)), address);
    const large = lastCovering(this.large, address);
    return small && large && large.offset > small.offset ? large : (small ?? large);
  }

  /** Oldest first. */
  private covering(address: RuntimeAddress): GeneratedFunction[] {
    return [...(this.buckets.get(bucketOf(address)) ?? []), ...this.large]
      .filter((candidate) => covers(candidate, address))
      .sort((a, b) => a.offset - b.offset);
  }
}

const bucketOf = (address: RuntimeAddress): number => Math.floor(address / BUCKET_SIZE);

const covers = (candidate: GeneratedFunction, address: RuntimeAddress): boolean =>
  address >= candidate.address && address < candidate.address + candidate.size;

function lastCovering(
  list: readonly GeneratedFunction[] | undefined,
  address: RuntimeAddress,
): GeneratedFunction | undefined {
  for (let index = (list?.length ?? 0) - 1; list && index >= 0; index--) {
    if (covers(list[index], address)) return list[index];
  }
  return undefined;
}
