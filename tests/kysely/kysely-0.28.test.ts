import { Migrator } from 'kysely';
import { describeDialect } from './dialect-suite.ts';

describeDialect(Migrator);
