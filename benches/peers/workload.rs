//! What is measured, and the form in which results are compared.

use crate::Outcome;
use crate::data::{Dataset, Input};

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    Find,
    Flat,
    Page,
    Tree,
    Siblings,
    TopN,
    Populate,
    PopulateNested,
}

pub const PAGE: i64 = 20;
pub const TOP: usize = 3;

impl Workload {
    pub const ALL: [Self; 8] = [
        Self::Find,
        Self::Flat,
        Self::Page,
        Self::Tree,
        Self::Siblings,
        Self::TopN,
        Self::Populate,
        Self::PopulateNested,
    ];

    pub fn name(self) -> &'static str {
        [
            "find",
            "flat",
            "page",
            "tree",
            "siblings",
            "top_n",
            "populate",
            "populate_nested",
        ][self as usize]
    }

    pub fn dataset(self) -> Dataset {
        match self {
            Self::TopN => Dataset::LongAlbums,
            Self::Populate | Self::PopulateNested => Dataset::Empty,
            _ => Dataset::Catalogue,
        }
    }

    /// How many calls one sample times, so that a short one stands above the clock's noise.
    pub fn calls(self) -> i64 {
        match self {
            Self::Find => 500,
            Self::Page => 10,
            _ => 1,
        }
    }
}

/// One call of a workload.
pub struct Call<'a> {
    pub workload: Workload,
    /// The key to find, the offset of the page, or how many rows or albums to read.
    pub number: i64,
    pub input: &'a Input,
}

/// A row's values as text, and its lists of children.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node(pub String, pub Vec<Vec<Node>>);

/// A contender's own result. It becomes nodes, or is dropped, after the clock has stopped.
pub type Loaded = Box<dyn FnOnce() -> Vec<Node>>;

pub fn loaded<T: 'static>(rows: Vec<T>, node: impl Fn(&T) -> Node + 'static) -> Loaded {
    Box::new(move || rows.iter().map(node).collect())
}

pub fn nothing() -> Loaded {
    Box::new(Vec::new)
}

type Run = dyn FnMut(&Call<'_>) -> Outcome<Loaded>;

/// One way in which a contender does the work. Where it has several, its fastest counts.
pub struct Entrant {
    pub name: &'static str,
    pub takes_part: fn(Workload) -> bool,
    pub run: Box<Run>,
}

impl Entrant {
    pub fn new(
        name: &'static str,
        takes_part: fn(Workload) -> bool,
        run: impl FnMut(&Call<'_>) -> Outcome<Loaded> + 'static,
    ) -> Self {
        Self {
            name,
            takes_part,
            run: Box::new(run),
        }
    }
}

pub fn always(_: Workload) -> bool {
    true
}

pub fn writes(workload: Workload) -> bool {
    workload.dataset() == Dataset::Empty
}

/// Defines the functions that turn a contender's four structs into nodes.
#[macro_export]
macro_rules! nodes {
    ($($function:ident: $row:ty { $($field:ident),* })*) => {$(
        fn $function(row: &$row, children: Vec<Vec<Node>>) -> Node {
            Node([$(row.$field.to_string()),*].join("|"), children)
        }
    )*};
}

/// The same for the four tables, given a struct for each.
#[macro_export]
macro_rules! table_nodes {
    ($artist:ty, $album:ty, $track:ty, $review:ty) => {
        $crate::nodes! {
            artist_node: $artist { id, name }
            album_node: $album { id, artist_id, title, year }
            track_node: $track { id, album_id, name, milliseconds, bytes }
            review_node: $review { id, album_id, stars, body }
        }

        fn track_nodes(tracks: &[$track]) -> Vec<Node> {
            tracks
                .iter()
                .map(|track| track_node(track, vec![]))
                .collect()
        }

        fn review_nodes(reviews: &[$review]) -> Vec<Node> {
            reviews
                .iter()
                .map(|review| review_node(review, vec![]))
                .collect()
        }
    };
}
