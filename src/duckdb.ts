export * from '@rowkit/duckdb';
