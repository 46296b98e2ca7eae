CREATE TABLE bare (
    id integer
);
CREATE TABLE bom (
    id integer
);
CREATE TABLE by_engine (
    id bigint
);
CREATE TABLE crlf (
    id integer
);
CREATE TABLE last_one (
    id integer
);
CREATE TABLE long_sections (
    id integer
);
CREATE TABLE plain (
    id integer
);
CREATE TABLE rowkit_migrations (
    version text NOT NULL,
    name text NOT NULL,
    checksum text NOT NULL,
    state text NOT NULL,
    applied_at timestamp with time zone NOT NULL
);
CREATE TABLE sections (
    id integer
);
CREATE TABLE up_only (
    id integer
);
CREATE TABLE utf16 (
    id integer
);
INSERT INTO rowkit_migrations VALUES ('1', 'plain', '192305527f26fc1cdc782564b64db33a30d5d60852336926656062d6b3747a6e', 'applied', '2026-12-23 19:31:39.762+00');
INSERT INTO rowkit_migrations VALUES ('2', 'crlf', 'f2aaa67470ed00ab999f61590cd45f2f6c8b4bf50aeaca4db6d1380d12074417', 'applied', '2026-12-23 19:31:39.78+00');
INSERT INTO rowkit_migrations VALUES ('3', 'bom', 'f2dffce36de4df9e4cecbc34a4427349ff87e2467056ac5ae4e5f64efa523ea8', 'applied', '2026-12-23 19:31:39.8+00');
INSERT INTO rowkit_migrations VALUES ('4', 'utf16-café', '5ebad8972c765ff9269c05c270134a0cb1957c0081bfaee2956b6cf26eafb164', 'applied', '2026-12-23 19:31:39.817+00');
INSERT INTO rowkit_migrations VALUES ('5', 'sections', 'c8a0f392de85412138ec126b691c4e63c1f5f7108c0d08f44e189661a5abc076', 'applied', '2026-12-23 19:31:39.832+00');
INSERT INTO rowkit_migrations VALUES ('6', 'long-sections', '7dab83df45909a35a415e561762646b1b6e22b3b7928b38db774f7cd83bbc5af', 'applied', '2026-12-23 19:31:39.844+00');
INSERT INTO rowkit_migrations VALUES ('7', 'bare', '3077d5b8d4de744fb329057925b892c4116e5d65dd41f6c086240743b9482dc5', 'applied', '2026-12-23 19:31:39.855+00');
INSERT INTO rowkit_migrations VALUES ('8', 'by-engine', '08d910ad12a9480c2e4ca755ca5a9fb203440792d4e1dedc9768c78024a88f72', 'applied', '2026-12-23 19:31:39.869+00');
INSERT INTO rowkit_migrations VALUES ('9', 'up-only', '67b1d4932fb96c1ae65dd71bb2df9f9d591751b11083eb4cb1fff5f35361dca2', 'applied', '2026-12-23 19:31:39.88+00');
INSERT INTO rowkit_migrations VALUES ('18446744073709551615', 'last', 'f08cebeffb9644a0f5878325385e3e6c0cf1dc38e142409d0c5400c7c1c7fd8b', 'applied', '2026-12-23 19:31:39.894+00');
ALTER TABLE ONLY rowkit_migrations
    ADD CONSTRAINT rowkit_migrations_pkey PRIMARY KEY (version);
