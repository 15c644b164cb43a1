//! One post of the feed, as the rivals put it together.

use std::collections::HashMap;

use diesel::Queryable;

use super::keys::Key;
use crate::node::{Loaded, Node, loaded};

/// A person or a tag.
#[derive(Queryable)]
pub struct Named<K> {
    pub id: K,
    pub name: String,
}

#[derive(Queryable)]
pub struct Post<K> {
    pub id: K,
    pub title: String,
    pub body: String,
    pub published: i64,
    pub author: Named<K>,
}

#[derive(Queryable)]
pub struct Comment<K> {
    pub id: K,
    pub body: String,
    pub author: Named<K>,
}

pub struct Entry<K> {
    post: Post<K>,
    tags: Vec<Named<K>>,
    comments: Vec<Comment<K>>,
}

impl<K: Key> Entry<K> {
    pub fn new(post: Post<K>, tags: Vec<Named<K>>, comments: Vec<Comment<K>>) -> Self {
        Self {
            post,
            tags,
            comments,
        }
    }

    /// Each tag and comment comes with the key of its post.
    pub fn group(
        posts: Vec<Post<K>>,
        tags: Vec<(K, Named<K>)>,
        comments: Vec<(K, Comment<K>)>,
    ) -> Vec<Self> {
        let places: HashMap<K, usize> = keys_of(&posts).into_iter().zip(0..).collect();
        let mut entries = Vec::with_capacity(posts.len());
        for post in posts {
            entries.push(Self::new(post, vec![], vec![]));
        }
        for (post, tag) in tags {
            entries[places[&post]].tags.push(tag);
        }
        for (post, comment) in comments {
            entries[places[&post]].comments.push(comment);
        }
        entries
    }
}

pub fn keys_of<K: Key>(posts: &[Post<K>]) -> Vec<K> {
    posts.iter().map(|post| post.id.clone()).collect()
}

pub fn loaded_entries<K: Key>(entries: Vec<Entry<K>>) -> Loaded {
    loaded(entries, |entry| {
        let Post {
            id,
            title,
            body,
            published,
            author,
        } = &entry.post;
        let tags = entry.tags.iter().map(named_node).collect();
        let comments = entry.comments.iter().map(comment_node).collect();
        Node {
            values: format!("{id}|{title}|{body}|{published}"),
            lists: vec![vec![named_node(author)], tags, comments],
        }
    })
}

fn named_node<K: Key>(named: &Named<K>) -> Node {
    Node {
        values: format!("{}|{}", named.id, named.name),
        lists: vec![],
    }
}

fn comment_node<K: Key>(comment: &Comment<K>) -> Node {
    Node {
        values: format!("{}|{}", comment.id, comment.body),
        lists: vec![vec![named_node(&comment.author)]],
    }
}
