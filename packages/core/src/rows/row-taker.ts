import type { Layout } from './layout.ts';
import type { Batch } from './result.ts';

/** Takes the first rows of a result while the others are still to come. */
export interface RowTaker {
  /** It keeps neither the batch nor its array of cells, and never throws. */
  take(layout: Layout, batch: Batch): void;
}
