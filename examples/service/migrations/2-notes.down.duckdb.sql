drop table notes;
drop sequence note_ids;
