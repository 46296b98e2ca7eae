create table users (
  name text not null primary key,
  password_hash text
);

-- API_TOKEN acts as this user, who has no password.
insert into users (name) values ('service');

create table tokens (
  hash text not null primary key,
  owner text not null references users (name),
  kind text not null check (kind in ('bearer', 'session')),
  expires_at timestamp not null
);
