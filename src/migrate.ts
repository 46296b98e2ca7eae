export * from '@rowkit/migrate';
