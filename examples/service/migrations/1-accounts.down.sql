drop table tokens;
drop table users;
