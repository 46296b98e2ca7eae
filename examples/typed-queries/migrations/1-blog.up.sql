create table users (
  id integer primary key,
  name text not null,
  admin boolean not null default false
);

create table posts (
  id integer primary key,
  user_id integer not null references users (id),
  title text not null,
  published_at timestamp
);
