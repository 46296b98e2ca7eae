// Written by `rowkit types`. Change the queries, and run it again.

// prettier-ignore
import { queryLookup, t, untyped } from "rowkit";

// prettier-ignore
const known = {
  "\n  select u.name, u.admin, count(p.id) as posts, max(p.published_at) as latest\n  from users u left join posts p on p.user_id = u.id\n  group by u.id order by u.name": {
    params: [] as const,
    row: {
      "name": t.text,
      "admin": t.bool,
      "posts": t.int,
      "latest": t.timestamp.orNull,
    },
  },
  "insert into posts (user_id, title, published_at) values (:userId, :title, :publishedAt)": {
    params: {
      "userId": untyped<number | bigint>(),
      "title": untyped<string>(),
      "publishedAt": t.timestamp.orNull,
    },
    row: {},
  },
  "insert into users (name, admin) values (:name, :admin) returning id": {
    params: {
      "name": untyped<string>(),
      "admin": untyped<boolean>(),
    },
    row: {
      "id": t.int,
    },
  },
};

// prettier-ignore
type Known = typeof known;

// prettier-ignore
interface Queries extends Known {
  readonly [text: string]: unknown;
}

// prettier-ignore
export const query = queryLookup<Queries>(known);
