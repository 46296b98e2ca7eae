import { fromScripts, migrator } from 'rowkit/migrate';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { BARE, refusal, statesOf, tableMigration, tablesOf, versionsOf } from './fixtures.ts';

const [one, two] = [tableMigration(1), tableMigration(2)];
const broken = {
  ...one,
  up: `${BARE}create table if not exists t1 (n integer);\nselect * from missing`,
};

describe.each(engines)('with no transaction, and repair, on $name', (engine) => {
  test('a migration may hold its own transactions, in both directions', async () => {
    const db = await engine.open();
    const own = (text: string) => `/* why */\n\n--ROWKIT:no-transaction \nbegin; ${text}; commit;`;
    const source = [{ ...one, up: own('create table t1 (n integer)'), down: own('drop table t1') }];
    await migrator(db, source).up();
    expect(await statesOf(migrator(db, source))).toEqual(['applied']);
    await migrator(db, source).down();
    expect(await statesOf(migrator(db, source))).toEqual(['pending']);
    expect(await tablesOf(db)).toEqual(['rowkit_migrations']);
  });

  test('a failure is dirty until repaired, and then runs again', async () => {
    const db = await engine.open();
    const migrations = migrator(db, [broken, two]);
    expect(await refusal(migrations.up())).toMatchObject({ reason: 'failed', line: 3 });
    expect(await statesOf(migrations)).toEqual(['dirty', 'pending']);
    for (const call of [migrations.up, migrations.down, migrations.validate]) {
      expect(await refusal(call())).toMatchObject({ reason: 'dirty', version: 1n });
    }
    const repairs = [{ version: 1n, name: 't1', from: 'dirty', to: 'pending' }];
    expect(await migrations.repair({ dryRun: true })).toEqual(repairs);
    expect(await migrations.repair()).toEqual(repairs);
    await db.exec('create table missing (n integer)');
    expect(versionsOf(await migrations.up())).toEqual([1n, 2n]);
    expect(await migrations.repair()).toEqual([]);
  });

  test('a dirty migration that was finished by hand can be marked applied', async () => {
    const migrations = migrator(await engine.open(), [broken, two]);
    await refusal(migrations.up());
    expect(await migrations.repair({ as: 'applied' })).toMatchObject([{ to: 'applied' }]);
    expect(versionsOf(await migrations.up())).toEqual([2n]);
  });

  test('a dirty down goes back to applied', async () => {
    const migrations = migrator(await engine.open(), [
      { ...one, down: `${BARE}drop table missing` },
    ]);
    await migrations.up();
    await refusal(migrations.down());
    expect(await migrations.repair()).toMatchObject([{ from: 'dirty', to: 'applied' }]);
    expect(await migrations.isLatest()).toBe(true);
  });

  test('a BEGIN with no COMMIT is not recorded as applied', async () => {
    const db = await engine.open();
    const migrations = migrator(db, fromScripts([`${BARE}begin; create table a (n integer)`]));
    expect((await refusal(migrations.up())).message).toContain('BEGIN with no COMMIT');
    expect(await statesOf(migrations)).toEqual(['dirty']);
    expect(await tablesOf(db)).toEqual(['rowkit_migrations']);
  });

  test('a failure inside its own transaction leaves a connection free', async () => {
    await using conn = await (await engine.open()).connect();
    const text = `${BARE}begin; create table a (n integer);\nselect * from missing; commit`;
    expect(await refusal(migrator(conn, fromScripts([text])).up())).toMatchObject({ line: 3 });
    expect(await conn.transaction(tablesOf)).toEqual(['rowkit_migrations']);
  });

  test('an edit is accepted, and an unknown migration is forgotten only when named', async () => {
    const db = await engine.open();
    await migrator(db, [one, two]).up();
    const migrations = migrator(db, [{ ...one, name: 'new', up: 'not run' }]);
    expect(await migrations.repair({ as: 'pending' })).toEqual([
      { version: 1n, name: 'new', from: 'changed', to: 'applied' },
    ]);
    expect(await statesOf(migrations)).toEqual(['applied', 'unknown']);
    expect(await migrations.repair({ version: 2, as: 'pending' })).toMatchObject([
      { to: 'forgotten' },
    ]);
    expect(await migrations.isLatest()).toBe(true);
    expect((await refusal(migrations.repair({ version: 9 }))).reason).toBe('unknown');
  });

  test('an existing database can be adopted', async () => {
    const db = await engine.open();
    await db.exec('create table t1 (n integer)');
    const migrations = migrator(db, [one, two]);
    await migrations.repair({ version: 1, as: 'applied' });
    expect(versionsOf(await migrations.up())).toEqual([2n]);
  });
});
