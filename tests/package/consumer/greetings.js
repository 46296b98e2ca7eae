import { query } from './queries.js';

export const all = query('select * from greetings');
