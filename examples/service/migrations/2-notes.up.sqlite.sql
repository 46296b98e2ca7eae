create table notes (
  id integer primary key autoincrement,
  owner text not null references users (name),
  title text not null,
  body text not null,
  created_at timestamp not null
);

create index notes_by_owner on notes (owner, id);
