/* eslint-disable @typescript-eslint/no-require-imports, no-undef */
const [entry, url] = process.argv.slice(2);
const { open } = require(entry);
const { t } = require(entry.startsWith('@') ? '@rowkit/core' : 'rowkit');

open(url).then(async (db) => {
  console.log(db.engine, await db.one(t.int, 'select cast($1 as integer) + 1', [41]));
  await db.close();
});
