//! The blog's tables and queries for Diesel, once for each type of key.

macro_rules! tables {
    ($module:ident, $key:ident) => {
        pub mod $module {
            use diesel::prelude::*;

            table!(person { id -> $key, name -> Text });
            table!(tag { id -> $key, name -> Text });
            table!(post_tag (post_id, tag_id) { post_id -> $key, tag_id -> $key });
            table!(post { id -> $key, author_id -> $key, title -> Text, body -> Text, published -> BigInt });
            table!(comment { id -> $key, post_id -> $key, author_id -> $key, body -> Text });
            table!(purchase { id -> $key, customer_id -> $key, total -> BigInt });
            table!(line { id -> BigInt, purchase_id -> $key, product -> Text, quantity -> Integer });

            joinable!(post -> person (author_id));
            joinable!(comment -> person (author_id));
            joinable!(post_tag -> tag (tag_id));
            allow_tables_to_appear_in_same_query!(person, tag, post_tag, post, comment);

            pub const POST: (post::id, post::title, post::body, post::published, (person::id, person::name)) =
                (post::id, post::title, post::body, post::published, person::all_columns);
            pub const COMMENT: (comment::id, comment::body, (person::id, person::name)) =
                (comment::id, comment::body, person::all_columns);
        }
    };
}

tables!(integer, BigInt);
tables!(uuid, Uuid);
tables!(text, Text);

/// The feed's first query. With an inner join, MariaDB would start from the authors and sort all
/// their posts.
macro_rules! newest_posts {
    () => {
        post::table
            .left_join(person::table)
            .select((
                post::id,
                post::title,
                post::body,
                post::published,
                person::all_columns.nullable().assume_not_null(),
            ))
            .order((post::published.desc(), post::id.desc()))
            .limit($crate::workload::PAGE)
    };
}

macro_rules! tags_of {
    ($keys:expr) => {
        post_tag::table
            .inner_join(tag::table)
            .filter(post_tag::post_id.eq_any($keys))
            .select((post_tag::post_id, tag::all_columns))
    };
}

macro_rules! comments_of {
    ($keys:expr) => {
        comment::table
            .inner_join(person::table)
            .filter(comment::post_id.eq_any($keys))
            .select((comment::post_id, COMMENT))
    };
}

pub(super) use {comments_of, newest_posts, tags_of};
