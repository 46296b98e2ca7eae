create table notes (
  id bigint generated always as identity primary key,
  owner text not null references users (name),
  title text not null,
  body text not null,
  created_at timestamp not null
);

create index notes_by_owner on notes (owner, id);

-- Equal notifications in one transaction arrive as one, so an import makes a single event.
create function announce_note() returns trigger language plpgsql as $$
begin
  perform pg_notify('notes', coalesce(new.owner, old.owner) || ' ' || lower(tg_op));
  return null;
end $$;

create trigger announce after insert or update or delete on notes
for each row execute function announce_note();
