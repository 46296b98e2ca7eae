create sequence note_ids;

create table notes (
  id bigint primary key default nextval('note_ids'),
  owner text not null references users (name),
  title text not null,
  body text not null,
  created_at timestamp not null
);
