import { fromScripts, migrator } from 'rowkit/migrate';
import { DbError, Interval, open, sql, t, Timestamp } from 'rowkit/sqlite';
import { smoke } from './smoke.js';

const inWorkers = (url) => open(url, { workers: true, groupCommit: true });
const rowkit = { open: inWorkers, DbError, Interval, Timestamp, fromScripts, migrator, sql, t };
smoke(rowkit, process.argv[2]);
