export * from '@rowkit/postgres';
