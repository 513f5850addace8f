import type { Database, Statement } from './sqlite.ts';

export const ADD_COUNTS = 'ON CONFLICT DO UPDATE SET count = count + excluded.count';

const ROWS_PER_STATEMENT = 64;

/** Inserts rows of numbers many to a statement, since each call into SQLite costs more than a row does. */
export class BulkInsert {
  private readonly many: Statement;
  private readonly one: Statement;
  private readonly width: number;
  private readonly values: number[];

  constructor(database: Database, table: string, width: number, onConflict = '') {
    const row = `(${new Array(width).fill('?').join()})`;
    const prepare = (rows: number): Statement =>
      database.prepare(`INSERT INTO ${table} VALUES ${new Array(rows).fill(row).join()} ${onConflict}`);
    this.many = prepare(ROWS_PER_STATEMENT);
    this.one = prepare(1);
    this.width = width;
    this.values = new Array<number>(ROWS_PER_STATEMENT * width).fill(0);
  }

  /** `rows` holds the columns of one row after another. */
  run(rows: Float64Array): void {
    const { values, width } = this;
    let start = 0;
    for (; start + values.length <= rows.length; start += values.length) {
      for (let index = 0; index < values.length; index++) values[index] = rows[start + index];
      this.many.run(...values);
    }
    for (; start < rows.length; start += width) this.one.run(...rows.subarray(start, start + width));
  }
}
