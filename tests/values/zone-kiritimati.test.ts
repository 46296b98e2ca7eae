import { testValuesIn } from './in-zone.ts';

testValuesIn('Pacific/Kiritimati');
