export * from '@rowkit/core';
export * from '@rowkit/kysely';
