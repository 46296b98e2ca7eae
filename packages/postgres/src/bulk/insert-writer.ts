import type { Batch } from '@rowkit/core/driver';
import { writeCell } from '../codecs/codec.ts';
import { command } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import { writeBind, writeExecute, writeParse, writeQuery } from '../wire/requests.ts';
import { CopyWriter } from './copy-writer.ts';
import { columnList, type Column } from './describe-table.ts';

const MAX_MARKERS = 65_535;
const STAGE = 'pg_temp."rowkit staged rows"';
const POSITION = '"rowkit position"';

/**
 * Writes rows with one INSERT, where COPY would not do the same. One batch goes as the statement's
 * values, and more are first gathered in a temporary table. A user who may not create one gets a
 * statement for each batch.
 */
export class InsertWriter {
  readonly #channel: Channel;
  readonly #table: string;
  readonly #columns: readonly Column[];
  readonly #mayStage: boolean;
  #held: Batch | undefined;
  #stage: CopyWriter | undefined;
  #stored = 0;

  /** `table` is a quoted name. */
  constructor(channel: Channel, table: string, columns: readonly Column[], mayStage: boolean) {
    this.#channel = channel;
    this.#table = table;
    this.#columns = columns;
    this.#mayStage = mayStage;
  }

  async write(batch: Batch): Promise<void> {
    if (this.#stage) return await this.#stage.write(batch);
    const held = this.#held;
    if (this.#mayStage && (held || batch.count * this.#columns.length > MAX_MARKERS)) {
      this.#held = undefined;
      const stage = await this.#createStage();
      if (held) await stage.write(held);
      return await stage.write(batch);
    }
    this.#held = batch;
    if (held) await this.#insertValues(held);
  }

  /** Frees the connection for a query, and tells whether it could. */
  async pause(): Promise<boolean> {
    return (await this.#stage?.pause()) ?? true;
  }

  /** Gives the number of rows stored. */
  async finish(): Promise<number> {
    if (this.#held) await this.#insertValues(this.#held);
    if (!this.#stage) return this.#stored;
    await this.#stage.finish();
    const list = columnList(this.#columns);
    const text = `insert into ${this.#table} (${list}) select ${list} from ${STAGE} order by ${POSITION}`;
    const exchange = new Exchange('query', true);
    await this.#channel.perform(exchange, (out) => writeQuery(out, text));
    await command(this.#channel, `drop table ${STAGE}`);
    return exchange.count;
  }

  /** The rollback that follows drops the temporary table. */
  async discard(): Promise<void> {
    await this.#stage?.discard();
  }

  async #createStage(): Promise<CopyWriter> {
    await command(
      this.#channel,
      `create table ${STAGE} as select ${columnList(this.#columns)} from ${this.#table} with no data;
      alter table ${STAGE} add ${POSITION} pg_catalog.int8 generated always as identity`,
    );
    return (this.#stage = new CopyWriter(this.#channel, STAGE, this.#columns, {
      single: false,
      direct: false,
    }));
  }

  async #insertValues({ cells, count }: Batch): Promise<void> {
    const codecs = this.#columns.map(({ codec }) => codec);
    const width = codecs.length;
    const most = Math.floor(MAX_MARKERS / width);
    for (let first = 0; first < count; first += most) {
      const rows = Array.from({ length: Math.min(most, count - first) }, (_, row) => {
        return `(${codecs.map((_, column) => `$${row * width + column + 1}`).join(',')})`;
      });
      const text = `insert into ${this.#table} (${columnList(this.#columns)}) values ${rows.join(',')}`;
      const oids = rows.flatMap(() => codecs.map(({ oid }) => oid));
      const exchange = await this.#channel.perform(new Exchange('sync', true), (out) => {
        writeParse(out, '', text, oids);
        const offset = first * width;
        writeBind(
          out,
          '',
          '',
          oids.length,
          (i) => writeCell(out, codecs[i % width]!, cells[offset + i]!),
          [],
        );
        writeExecute(out, '', 0);
      });
      this.#stored += exchange.count;
    }
  }
}
