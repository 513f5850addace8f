/** A queue of MFC commands: their order, their lists and their tags. An SPU has one of its own and one for the PPU. */
import { hex } from '../../../base/address.ts';
import { removeAt } from '../../../base/remove-at.ts';
import { LOCAL_STORE_SIZE } from '../../../model/cell-models.ts';
import type { Cycle } from '../../clock.ts';
import { alignDown, alignUp, LINE_SIZE, READABLE, WRITABLE } from '../../memory/layout.ts';
import {
  checkRequest,
  checkTransfer,
  commandFault,
  DMA_KINDS,
  type DmaKind,
  type DmaRequest,
  type Fault,
  storageFault,
  type Transfer,
} from './dma-command.ts';
import { type DmaEngine, lineOf } from './dma-engine.ts';

const NEVER = Number.POSITIVE_INFINITY;
const ELEMENT_SIZE = 8;

interface Command {
  readonly request: DmaRequest;
  readonly kind: DmaKind;
  phase: 'waiting' | 'moving' | 'stalled';
  /** What is moving: a whole command, or a list up to its next stall. The bytes arrive at `endsAt`. */
  transfers: Transfer[];
  endsAt: Cycle;
  /** For a list: how much of it has been read, where the next element goes, and whether the last one read stalls. */
  listRead: number;
  localAddress: number;
  stalls: boolean;
}

export interface QueueListener {
  commandEnded(cycle: Cycle): void;
  listStalled(tag: number, cycle: Cycle): void;
}

function mustFollow(later: Command, earlier: Command): boolean {
  const { waitsFor } = later.kind;
  const { holds } = earlier.kind;
  if (waitsFor === 'all' || holds === 'all') return true;
  return (waitsFor === 'tag' || holds === 'tag') && later.request.tag === earlier.request.tag;
}

export class DmaQueue {
  /** When the next transfer ends. */
  nextEnd: Cycle = NEVER;
  /** Nothing moves while there is one. */
  private fault: Fault | undefined;
  private readonly commands: Command[] = [];
  private readonly depth: number;
  private readonly engine: DmaEngine;
  private readonly listener: QueueListener;

  constructor(depth: number, engine: DmaEngine, listener: QueueListener) {
    this.depth = depth;
    this.engine = engine;
    this.listener = listener;
  }

  get space(): number {
    return this.depth - this.commands.length;
  }

  /** A bit for each tag that has no command outstanding. */
  get idleTags(): number {
    return ~this.commands.reduce((busy, { request }) => busy | (1 << request.tag), 0) >>> 0;
  }

  get faulted(): boolean {
    return this.fault !== undefined;
  }

  /** Gives the fault if the command is refused. With `checkAccess`, so is one that could not reach its memory now. */
  enqueue(request: DmaRequest, cycle: Cycle, checkAccess: boolean): Fault | undefined {
    const kind = DMA_KINDS.get(request.command & 0xffff);
    if (!kind) return commandFault(`unknown MFC command 0x${hex(request.command & 0xffff)}`);
    const fault = checkRequest(request, kind) ?? (checkAccess ? this.accessFault(request, kind) : undefined);
    if (fault) return fault;
    const { localAddress } = request;
    this.commands.push({
      request,
      kind,
      phase: 'waiting',
      transfers: [],
      endsAt: NEVER,
      listRead: 0,
      localAddress,
      stalls: false,
    });
    this.startReady(cycle);
    return undefined;
  }

  /** Lets the stalled lists with this tag go on. */
  acknowledge(tag: number, cycle: Cycle): void {
    for (const command of this.commands) {
      if (command.phase === 'stalled' && command.request.tag === tag) command.phase = 'waiting';
    }
    this.startReady(cycle);
  }

  /** Ends every transfer that is over by `cycle`. */
  advance(cycle: Cycle): void {
    while (this.nextEnd <= cycle && this.nextEnd !== NEVER) {
      const now = this.nextEnd;
      const command = this.commands.find(({ endsAt }) => endsAt === now);
      if (command) this.finish(command, now);
      this.startReady(now);
    }
  }

  /** Gives the fault once. The transfer that raised it waits for `resume`. */
  takeFault(): Fault | undefined {
    const { fault } = this;
    this.fault = undefined;
    return fault;
  }

  resume(cycle: Cycle): void {
    for (const command of this.commands) {
      if (command.phase === 'moving' && command.endsAt === NEVER) command.endsAt = cycle;
    }
    this.startReady(cycle);
  }

  private accessFault({ effectiveAddress, size }: DmaRequest, { action, list, line }: DmaKind): Fault | undefined {
    if (list || line || (action !== 'get' && action !== 'put')) return undefined;
    try {
      this.engine.memory.check(effectiveAddress, size, action === 'get' ? READABLE : WRITABLE);
      return undefined;
    } catch (error) {
      return storageFault(error);
    }
  }

  private startReady(cycle: Cycle): void {
    const { commands } = this;
    this.nextEnd = NEVER;
    for (let index = 0; index < commands.length; index++) {
      const command = commands[index];
      if (command.phase === 'waiting' && !commands.some((earlier, at) => at < index && mustFollow(command, earlier))) {
        command.phase = 'moving';
        command.transfers = this.nextTransfers(command);
        command.endsAt = this.engine.schedule(command.kind.action, command.transfers, cycle);
      }
      this.nextEnd = Math.min(this.nextEnd, command.endsAt);
    }
    if (this.fault) this.nextEnd = NEVER;
  }

  private nextTransfers(command: Command): Transfer[] {
    const { request, kind } = command;
    if (kind.list && request.list) return this.readList(command, request.list.address, request.list.high);
    if (kind.action === 'zero') {
      const start = alignDown(request.effectiveAddress, LINE_SIZE);
      const size = alignUp(request.effectiveAddress + request.size, LINE_SIZE) - start;
      return [{ localAddress: 0, effectiveAddress: start, size: request.size === 0 ? 0 : size }];
    }
    return kind.action === 'get' || kind.action === 'put' ? [kind.line ? lineOf(request) : request] : [];
  }

  /** Up to the next element that stalls: the program may change those after it. CBEA, section 7.4, has the format. */
  private readList(command: Command, list: number, high: number): Transfer[] {
    const { size: listSize } = command.request;
    const { buffer, byteOffset } = this.engine.localStore;
    const view = new DataView(buffer, byteOffset);
    const transfers: Transfer[] = [];
    for (command.stalls = false; command.listRead < listSize && !command.stalls; command.listRead += ELEMENT_SIZE) {
      const element = (list + command.listRead) % LOCAL_STORE_SIZE;
      const size = view.getUint32(element) & 0x7fff;
      const effectiveAddress = this.engine.joinAddress(high, view.getUint32(element + 4));
      // Each element starts a new quadword of local store, at the same offset as it has in memory.
      const quadword = alignDown(command.localAddress, 16);
      transfers.push({ localAddress: quadword + (size < 16 ? effectiveAddress % 16 : 0), effectiveAddress, size });
      command.localAddress = quadword + alignUp(size, 16);
      command.stalls = view.getInt32(element) < 0;
    }
    return transfers;
  }

  private finish(command: Command, cycle: Cycle): void {
    command.endsAt = NEVER;
    this.fault = this.move(command);
    if (this.fault?.fault === 'dmaStorage') return;
    if (command.stalls && !this.fault) {
      command.phase = 'stalled';
      this.listener.listStalled(command.request.tag, cycle);
    } else {
      removeAt(this.commands, this.commands.indexOf(command));
      this.listener.commandEnded(cycle);
    }
  }

  private move({ kind, transfers }: Command): Fault | undefined {
    for (let index = 0; index < transfers.length; index++) {
      const transfer = transfers[index];
      const fault = kind.list ? checkTransfer(transfer) : undefined;
      if (fault) return fault;
      try {
        this.engine.move(kind.action, transfer);
      } catch (error) {
        transfers.splice(0, index);
        return storageFault(error);
      }
    }
    return undefined;
  }
}
