import { pathToFileURL } from 'node:url';
import type { Plugin } from 'rolldown';

/** Runs each `*.macro.ts` now, and bundles the values that it exports in place of its code. */
export const macros: Plugin = {
  name: 'macros',
  async load(id) {
    if (!id.endsWith('.macro.ts')) return null;
    const values = Object.entries((await import(pathToFileURL(id).href)) as object);
    const lines = values.map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};`);
    return { code: lines.join('\n'), map: { mappings: '' } };
  },
};
