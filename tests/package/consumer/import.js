const [entry, url] = process.argv.slice(2);
const { open, t } = await import(entry);

const db = await open(url);
console.log(db.engine, await db.one(t.int, 'select cast($1 as integer) + 1', [41]));
await db.close();
