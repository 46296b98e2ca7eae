import { testValuesIn } from './in-zone.ts';

testValuesIn('UTC');
