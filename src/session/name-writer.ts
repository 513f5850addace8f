import type { FileOffset } from '../base/address.ts';
import type { ImageId } from '../model/backend.ts';
import {
  FIRST_GENERATED_KEY,
  type FunctionBody,
  type InlinedCall,
  type NamedAddress,
  type SourcePosition,
  type SymbolDescription,
} from '../model/image.ts';
import { storeBody } from './function-bodies.ts';
import type { Database, Statement } from './sqlite.ts';

type Value = string | number | null;

/** A table whose rows are stored once each and referred to by id. */
class InternedRows {
  private readonly ids = new Map<string, number>();
  private readonly insert: Statement;

  constructor(database: Database, table: string, columns: readonly string[]) {
    const stored = database.rows<[number, ...Value[]]>(`SELECT id, ${columns.join()} FROM ${table}`);
    for (const [id, ...values] of stored) this.ids.set(values.join('\0'), id);
    this.insert = database.prepare(`INSERT INTO ${table} (${columns.join()}) VALUES (${columns.map(() => '?')})`);
  }

  idOf(...values: Value[]): number {
    const key = values.join('\0');
    let id = this.ids.get(key);
    if (id === undefined) {
      id = Number(this.insert.run(...values).lastInsertRowid);
      this.ids.set(key, id);
    }
    return id;
  }
}

/** Stores named addresses. It remembers ids, so it must not outlive a transaction that was rolled back. */
export class NameWriter {
  private readonly database: Database;
  private readonly storedBodies = new WeakSet<FunctionBody>();
  private readonly files: InternedRows;
  private readonly symbols: InternedRows;
  private readonly inlinedCalls: InternedRows;
  private readonly insertAddress: Statement;
  /** Addresses come in order, so most lie in the symbol of the one before. */
  private latest?: { readonly image: ImageId; readonly symbol: SymbolDescription; readonly id: number };

  constructor(database: Database) {
    this.database = database;
    this.files = new InternedRows(database, 'files', ['path']);
    this.symbols = new InternedRows(database, 'symbols', [
      'image',
      'name',
      'offset',
      'address',
      'size',
      'file',
      'line',
    ]);
    this.inlinedCalls = new InternedRows(database, 'inlined_calls', ['next', 'name', 'file', 'line']);
    // When sessions are added up, a machine without debug files must not wipe out what another one knew.
    this.insertAddress = database.prepare(`
      INSERT INTO addresses VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET (address, symbol, file, line, inlined) =
        (excluded.address, excluded.symbol, excluded.file, excluded.line, excluded.inlined)
      WHERE (symbol IS NULL AND excluded.symbol IS NOT NULL) OR (file IS NULL AND excluded.file IS NOT NULL)
        OR offset >= ${FIRST_GENERATED_KEY}`);
  }

  store(image: ImageId, offset: FileOffset, { address, symbol, position, inlined }: NamedAddress): void {
    const symbolId = symbol ? this.symbolId(image, symbol) : null;
    this.insertAddress.run(image, offset, address, symbolId, ...this.columnsOf(position), this.chainId(inlined));
  }

  private symbolId(image: ImageId, symbol: SymbolDescription): number {
    if (this.latest?.symbol === symbol && this.latest.image === image) return this.latest.id;
    const { name, offset, address, size, position, body } = symbol;
    const id = this.symbols.idOf(image, name, offset, address, size, ...this.columnsOf(position));
    if (body && !this.storedBodies.has(body)) {
      storeBody(this.database, id, body, (path) => this.files.idOf(path));
      this.storedBodies.add(body);
    }
    this.latest = { image, symbol, id };
    return id;
  }

  private chainId(calls: readonly InlinedCall[]): number | null {
    return calls.reduceRight<number | null>(
      (next, { name, callSite }) => this.inlinedCalls.idOf(next, name, ...this.columnsOf(callSite)),
      null,
    );
  }

  private columnsOf(position: SourcePosition | undefined): [file: Value, line: Value] {
    return position ? [this.files.idOf(position.file), position.line] : [null, null];
  }
}
