import { alignDown, LINE_SIZE } from './layout.ts';

/** A processor that can reserve one line at a time. */
export interface ReservationHolder {
  /** Someone wrote to the reserved line. */
  reservationLost(): void;
}

/** The 128-byte reservations behind `getllar` and `putllc`, and `lwarx` and `stwcx.`. */
export class Reservations {
  private readonly lines = new Map<ReservationHolder, number>();
  private readonly inlineWords: number[] = [];
  private readonly words: Uint32Array;
  private readonly watchPage: (address: number) => void;

  constructor(words: Uint32Array, watchPage: (address: number) => void) {
    this.words = words;
    this.watchPage = watchPage;
  }

  /** Replaces the holder's reservation. Any write to the line ends it, so the holder releases before its own write. */
  reserve(holder: ReservationHolder, address: number): void {
    this.lines.set(holder, alignDown(address, LINE_SIZE));
    this.watchPage(address);
  }

  holds(holder: ReservationHolder, address: number): boolean {
    return this.lines.get(holder) === alignDown(address, LINE_SIZE);
  }

  release(holder: ReservationHolder): void {
    this.lines.delete(holder);
  }

  /**
   * Registers a word of simulator state in which translated code keeps a reserved address by itself. A checked write
   * to that address's line sets the word to 0. Plain stores by translated code go unseen.
   */
  addInline(wordAddress: number): void {
    this.inlineWords.push(wordAddress >>> 2);
  }

  /** Ends every reservation on the lines that this range touches. */
  written(start: number, end: number): void {
    const first = alignDown(start, LINE_SIZE);
    for (const index of this.inlineWords) {
      const reserved = this.words[index];
      if (reserved >= first && alignDown(reserved, LINE_SIZE) < end) this.words[index] = 0;
    }
    if (this.lines.size === 0) return;
    for (const [holder, line] of this.lines) {
      if (line < first || line >= end) continue;
      this.lines.delete(holder);
      holder.reservationLost();
    }
  }

  anyWithin(start: number, end: number): boolean {
    for (const line of this.lines.values()) if (line >= start && line < end) return true;
    return false;
  }
}
