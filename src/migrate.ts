export * from '@rowkit/core';
export * from '@rowkit/migrate';
