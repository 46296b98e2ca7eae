export * from '@rowkit/sqlite';
