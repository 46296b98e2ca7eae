const [entry, url] = process.argv.slice(2);
const { open } = await import(entry);
const { t } = await import(entry.startsWith('@') ? '@rowkit/core' : 'rowkit');

const db = await open(url);
console.log(db.engine, await db.one(t.int, 'select cast($1 as integer) + 1', [41]));
await db.close();
