import { alignDown, LINE_SIZE } from './layout.ts';

/** A processor that can reserve one line at a time. */
export interface ReservationHolder {
  /** Someone wrote to the reserved line. */
  reservationLost(): void;
}

/** The 128-byte reservations behind `getllar` and `putllc`, and `lwarx` and `stwcx.`. */
export class Reservations {
  private readonly lines = new Map<ReservationHolder, number>();
  private readonly watchPage: (address: number) => void;

  constructor(watchPage: (address: number) => void) {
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

  /** Ends every reservation on the lines that this range touches. */
  written(start: number, end: number): void {
    if (this.lines.size === 0) return;
    const first = alignDown(start, LINE_SIZE);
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
