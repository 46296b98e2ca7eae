// Dumps of one table, notes (id, body), in the forms that pg_dump and sqlite3 write.

/** Longer than what is read ahead, so that the chunks after it arrive as they were cut. */
const PADDING = `-- ${'padding '.repeat(520)}\n`;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const literal = (body: string | null) =>
  body === null ? 'NULL' : `'${body.replaceAll("'", "''")}'`;
const field = (body: string | null) =>
  body?.replace(/[\\\n\r\t]/g, (char) => ESCAPES[char]) ?? '\\N';
const insert = (body: string | null, id: number) =>
  `INSERT INTO notes VALUES(${id},${literal(body)});\n`;

export type Bodies = (string | null)[];

/** The first row is an INSERT, and the others are COPY data. */
export function postgresDump([first = null, ...rest]: Bodies, encoding = 'UTF8') {
  return `--
-- PostgreSQL database dump
--

\\restrict k3y

SET statement_timeout = 0;
SET client_encoding = '${encoding}';
SET standard_conforming_strings = on;
SET check_function_bodies = false;
${PADDING}CREATE TABLE notes (id integer, body text); /* a;
/* nested */ \\i comment */
CREATE FUNCTION one() RETURNS integer LANGUAGE sql AS $_$ select 1;
-- \\connect
$_$;
${insert(first, 0)}
COPY notes (id, body) FROM stdin;
${rest.map((body, i) => `${i + 1}\t${field(body)}\n`).join('')}\\.

COPY notes (id, body) FROM stdin;
\\.
ALTER TABLE ONLY notes ADD PRIMARY KEY (id);
SELECT pg_catalog.set_config('search_path', '', false);

--
-- PostgreSQL database dump complete
--

\\unrestrict k3y
`;
}

export function sqliteDump(bodies: Bodies) {
  return `PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
${PADDING}CREATE TABLE notes (id integer primary key, body text);
${bodies.map(insert).join('')}CREATE TRIGGER keep BEFORE DELETE ON notes BEGIN
  SELECT raise(abort, 'no;');
END;
COMMIT;
`;
}

export function duckdbDump(bodies: Bodies) {
  return `BEGIN TRANSACTION;
${PADDING}CREATE TABLE notes (id integer primary key, body text);
${bodies.map(insert).join('')}COMMIT;
`;
}

export const DUMPS: Record<string, (bodies: Bodies) => string> = {
  sqlite: sqliteDump,
  duckdb: duckdbDump,
  postgres: postgresDump,
};
