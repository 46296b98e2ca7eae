import { testValuesIn } from './in-zone.ts';

testValuesIn('America/Los_Angeles');
