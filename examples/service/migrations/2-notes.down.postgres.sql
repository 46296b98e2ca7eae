drop table notes;
drop function announce_note;
