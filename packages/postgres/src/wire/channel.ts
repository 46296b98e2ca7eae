import type { Socket } from 'node:net';
import type { DbError } from '@rowkit/core';
import { messageOf } from '@rowkit/core/driver';
import { copyRefused, lostError, serverError, type ServerFields } from '../errors.ts';
import { damaged, Reader } from './bytes.ts';
import { textAt } from './text.ts';
import type { Exchange } from './exchange.ts';
import { Framer, type MessageSink } from './framer.ts';
import { Queue } from './queue.ts';
import { borrows } from './read-buffer.ts';
import * as reply from './replies.ts';
import { writeCopyFail, writeFlush, writeSync, writeTerminate } from './requests.ts';
import { Writer } from './writer.ts';

/** The states that a server reports when it is ready. */
const IDLE = 0x49;
const IN_TRANSACTION = 0x54;
const IN_FAILED_TRANSACTION = 0x45;

/** More than this is sent at once, not at the end of the tick. */
const COALESCE_BYTES = 32 * 1024;
/** A backend's own last words, before which it sends all that it had to say. */
const FAREWELLS = new Set(['57P01', '57P05', '25P03']);

/** What happens on a connection apart from its replies. None of these may throw. */
export interface ChannelEvents {
  notice(fields: ServerFields): void;
  parameter(name: string, value: string): void;
  error(fields: ServerFields): void;
  lost(): void;
}

/** Sends requests on a socket, and gives each reply to the exchange that it answers. */
export class Channel implements MessageSink {
  /** Write a request here, and then `send` its exchange. */
  readonly out = new Writer();
  /** Whether a cancel request is on its way, so that no statement should be started. */
  cancelling = false;
  /** Whether a statement has committed while `cancelling`. */
  committedUnderCancel = false;
  readonly #socket: Socket;
  readonly #events: ChannelEvents;
  readonly #exchanges = new Queue<Exchange>();
  /** How many of the last exchanges are still in `out`. */
  #unsent = 0;
  #flushDue = false;
  #gathering = false;
  #status = IDLE;
  #held = false;
  #loss: { readonly cause: unknown } | undefined;

  constructor(socket: Socket, events: ChannelEvents) {
    this.#socket = socket;
    this.#events = events;
    const framer = new Framer(this);
    borrows(socket);
    socket.on('data', (chunk: Buffer) => {
      try {
        framer.push(chunk);
      } catch (error) {
        this.destroy(error);
      }
    });
    const ended = (): void => this.destroy(new Error('the server closed it'));
    socket.on('end', ended).on('close', ended);
    socket.on('error', (error) => this.destroy(error));
  }

  get inTransaction(): boolean {
    return this.#status !== IDLE;
  }

  /** Whether the transaction refuses every statement until it is rolled back. */
  get aborted(): boolean {
    return this.#status === IN_FAILED_TRANSACTION;
  }

  /** Whether the last request ended in a Flush, so that a Sync could end a stream. */
  get held(): boolean {
    return this.#held;
  }

  get lost(): boolean {
    return this.#loss !== undefined;
  }

  /** Ends the request in `out`. Those made while others are in flight share one write per tick. */
  send(exchange: Exchange): void {
    if (this.#loss) {
      this.out.rewind(0);
      exchange.failure = lostError(this.#loss.cause, false);
      return queueMicrotask(() => exchange.onEnd(exchange));
    }
    if (exchange.ending === 'sync') writeSync(this.out);
    else if (exchange.ending === 'flush') writeFlush(this.out);
    this.#held = exchange.ending === 'flush';
    this.#exchanges.push(exchange);
    this.#unsent++;
    if (this.#gathering) return;
    if (this.#exchanges.length === 1 || this.out.length > COALESCE_BYTES) this.flush();
    else if (!this.#flushDue) {
      this.#flushDue = true;
      process.nextTick(this.#flushLater);
    }
  }

  /** Sends the requests that `make` sends in one write. */
  together<T>(make: () => T): T {
    try {
      return this.withoutFlush(make);
    } finally {
      this.#flushLater();
    }
  }

  /** Keeps the requests that `make` sends in `out`, for the next write. */
  withoutFlush<T>(make: () => T): T {
    this.#gathering = true;
    try {
      return make();
    } finally {
      this.#gathering = false;
    }
  }

  /** Writes and sends a request, and resolves when its reply is over, whether or not it failed. */
  attempt(exchange: Exchange, write: (out: Writer) => void): Promise<Exchange> {
    return new Promise((resolve) => {
      this.write(write);
      exchange.onEnd = resolve;
      this.send(exchange);
    });
  }

  /** As `attempt`, but rejects if the exchange failed. */
  async perform(exchange: Exchange, write: (out: Writer) => void): Promise<Exchange> {
    if ((await this.attempt(exchange, write)).failed) throw this.errorOf(exchange);
    return exchange;
  }

  /** Adds to `out` all that `write` writes or, if it throws, nothing. */
  write(write: (out: Writer) => void): void {
    const start = this.out.length;
    try {
      write(this.out);
    } catch (error) {
      this.out.rewind(start);
      throw error;
    }
  }

  /** Hands `out` to the socket. `onSent` is called when it has left, or never can. */
  flush(onSent?: () => void): void {
    this.#unsent = 0;
    this.#socket.write(this.out.take(), onSent);
  }

  /** The error of an exchange that failed. */
  errorOf({ failure, error }: Exchange): DbError {
    if (failure) return failure;
    return serverError(
      error!,
      this.cancelling && error!.code === '57014' ? 'cancelled' : undefined,
    );
  }

  /** Whether the socket keeps the process alive. */
  keepAlive(alive: boolean): void {
    if (this.#loss) return;
    if (alive) this.#socket.ref();
    else this.#socket.unref();
  }

  /** While it is not read, the server waits. */
  setReading(reading: boolean): void {
    if (reading) this.#socket.resume();
    else this.#socket.pause();
  }

  /** Says goodbye if the server is listening, and waits for nothing. */
  close(): void {
    if (!this.#loss && this.#exchanges.length === 0) {
      writeTerminate(this.out);
      this.flush();
    }
    this.destroy(new Error('it was closed'));
  }

  /** Drops the connection, and fails every exchange. `unread` says that none of them has run. */
  destroy(cause: unknown, unread = false): void {
    if (this.#loss) return;
    this.#loss = { cause };
    this.#socket.destroy();
    let sent = unread ? 0 : this.#exchanges.length - this.#unsent;
    for (let exchange; (exchange = this.#exchanges.shift()); sent--) {
      exchange.failure = lostError(cause, exchange.runs && sent > 0);
      exchange.onEnd(exchange);
    }
    this.#events.lost();
  }

  /** Drops the connection over a reply that makes no sense, and gives the error for its call. */
  abandon(cause: unknown): DbError {
    this.destroy(cause);
    return lostError(cause, true);
  }

  receive(type: number, bytes: Buffer, start: number, end: number): void {
    const exchange = this.#exchanges.first;
    if (type === reply.DATA_ROW && exchange) return exchange.rows?.add(bytes, start, end);
    if (this.#loss) return;
    switch (type) {
      case reply.NOTICE:
        return this.#noticed(exchange, reply.readFields(new Reader(bytes, start, end)));
      case reply.PARAMETER_STATUS: {
        const reader = new Reader(bytes, start, end);
        return this.#events.parameter(reader.cString(), reader.cString());
      }
      case reply.ERROR:
        return this.#failed(exchange, reply.readFields(new Reader(bytes, start, end)));
      case reply.NOTIFICATION:
        return;
    }
    if (!exchange) throw damaged('a message answers no request');
    this.#answer(exchange, type, bytes, start, end);
  }

  #answer(exchange: Exchange, type: number, bytes: Buffer, start: number, end: number): void {
    switch (type) {
      case reply.BIND_COMPLETE:
        exchange.bound++;
        return;
      case reply.COMMAND_COMPLETE:
      case reply.EMPTY_QUERY:
        if (++exchange.completed <= 0) return;
        exchange.tag = start < end ? textAt(bytes, start, end - 1) : '';
        exchange.rows?.complete?.(exchange.tag);
        return exchange.ending === 'flush' ? this.#end(exchange) : undefined;
      case reply.READY:
        return this.#ready(exchange, start < end ? bytes[start]! : 0);
      case reply.PORTAL_SUSPENDED:
        exchange.suspended = true;
        return exchange.ending === 'flush' ? this.#end(exchange) : undefined;
      case reply.PARAMETER_DESCRIPTION:
        if (exchange.described < 0) return;
        exchange.parameters = reply.readParameterTypes(new Reader(bytes, start, end));
        return;
      case reply.ROW_DESCRIPTION:
        if (++exchange.described <= 0) return;
        exchange.columns = reply.readColumns(new Reader(bytes, start, end));
        return exchange.rows?.describe?.(exchange.columns);
      case reply.COPY_IN:
        return exchange.onCopyIn ? exchange.onCopyIn() : this.#refuseCopyIn(exchange);
      case reply.COPY_OUT:
        if (!exchange.onCopyData) exchange.failure = copyRefused();
        return;
      case reply.COPY_DATA:
        return exchange.onCopyData?.(bytes.subarray(start, end));
    }
  }

  #ready(exchange: Exchange, status: number): void {
    if (status !== IDLE && status !== IN_TRANSACTION && status !== IN_FAILED_TRANSACTION) {
      throw damaged('the state of the transaction is unknown');
    }
    if (exchange.ending === 'flush') throw damaged('it ends too early');
    this.#status = status;
    if (this.cancelling && exchange.runs && !exchange.failed && exchange.tag !== 'ROLLBACK') {
      this.committedUnderCancel ||= status === IDLE || exchange.tag === 'COMMIT';
    }
    this.#end(exchange);
  }

  #end(exchange: Exchange): void {
    this.#exchanges.shift();
    exchange.onEnd(exchange);
  }

  #noticed(exchange: Exchange | undefined, fields: ServerFields): void {
    if (exchange?.onNotice) return exchange.onNotice(fields);
    // A commit whose wait for a standby is cut short only warns, and then reports success.
    if (exchange && fields.routine === 'SyncRepWaitForLSN') {
      exchange.failure ??= serverError(fields, 'cancelled', true);
    }
    this.#events.notice(fields);
  }

  #failed(exchange: Exchange | undefined, fields: ServerFields): void {
    if (!exchange || fields.severity === 'FATAL' || fields.severity === 'PANIC') {
      const unread = exchange?.ending === 'sync' && exchange.bound <= 0;
      return this.destroy(fields, unread && FAREWELLS.has(fields.code));
    }
    exchange.error ??= fields;
    this.#events.error(fields);
    // The server now skips everything up to a Sync.
    if (exchange.ending === 'flush') this.#sync(exchange);
  }

  #refuseCopyIn(exchange: Exchange): void {
    exchange.failure = copyRefused('57014');
    writeCopyFail(this.out, messageOf(exchange.failure));
    // During a COPY the server ignores Sync, so it has passed over the request's own.
    if (exchange.ending === 'query') this.flush();
    else this.#sync(exchange);
  }

  #sync(exchange: Exchange): void {
    exchange.ending = 'sync';
    this.#held = false;
    writeSync(this.out);
    this.flush();
  }

  readonly #flushLater = (): void => {
    this.#flushDue = false;
    if (this.#unsent > 0 && !this.#loss) this.flush();
  };
}
