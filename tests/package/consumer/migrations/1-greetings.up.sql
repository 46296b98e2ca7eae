create table greetings (id integer primary key, word text not null);
