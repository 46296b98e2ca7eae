import type { Case } from '../case.ts';
import { baselineCases } from './baseline.ts';
import { copyCases } from './copy.ts';
import { duckdbCases } from './duckdb.ts';
import { kyselyCases } from './kysely.ts';
import { postgresCases } from './postgres.ts';
import { rawCopyCases } from './raw-copy.ts';
import { scalingCases } from './scaling.ts';
import { sqliteCases } from './sqlite.ts';
import { startUpCases } from './start-up.ts';
import { transactionCases } from './transactions.ts';
import { typegenCases } from './typegen.ts';

export const cases: readonly Case[] = [
  ...postgresCases,
  ...transactionCases,
  ...baselineCases,
  ...kyselyCases,
  ...duckdbCases,
  ...sqliteCases,
  ...scalingCases,
  ...rawCopyCases,
  ...copyCases,
  ...startUpCases,
  ...typegenCases,
];
