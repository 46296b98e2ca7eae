import { Kysely } from 'kysely';
import { open } from 'rowkit';
import { rowkitDialect } from 'rowkit/kysely';

const kysely = new Kysely({ dialect: rowkitDialect(await open('sqlite::memory:')) });
console.log((await kysely.selectNoFrom((eb) => eb.lit(42).as('n')).executeTakeFirst()).n);
await kysely.destroy();
