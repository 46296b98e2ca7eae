import * as rowkit from 'rowkit';
import * as migrate from 'rowkit/migrate';
import { smoke } from './smoke.js';

await smoke({ ...rowkit, ...migrate }, process.argv[2]);
