// Prints each name that an entry point lacks, or has another copy of than the first one.
const [first, ...others] = process.argv.slice(2);
const core = await import(first);
for (const specifier of others) {
  const entry = await import(specifier);
  for (const name of ['t', 'sql', 'DbError', 'Interval', 'Timestamp']) {
    if (!entry[name] || entry[name] !== core[name]) console.log(specifier, name);
  }
}
