// Restores a dump with the build, in a process of its own, and prints the memory that this added.
import { open } from 'rowkit';
import { restore } from 'rowkit/migrate';

const [url, dump] = process.argv.slice(2);
const db = await open(url);
const before = process.memoryUsage.rss();
await restore(db, dump);
await db.close();
console.log(`${Math.round((process.resourceUsage().maxRSS * 1024 - before) / 1e6)} MB added`);
