//! The form in which the contenders' results are compared.

/// A row's values as text, and its lists of children.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node {
    pub values: String,
    pub lists: Vec<Vec<Node>>,
}

/// A contender's own result. It becomes nodes, or is dropped, after the clock has stopped.
pub type Loaded = Box<dyn FnOnce() -> Vec<Node>>;

pub fn loaded<T: 'static>(rows: Vec<T>, node: impl Fn(&T) -> Node + 'static) -> Loaded {
    Box::new(move || rows.iter().map(node).collect())
}

pub fn nothing() -> Loaded {
    Box::new(Vec::new)
}

/// Defines the functions that turn a contender's structs into nodes.
#[macro_export]
macro_rules! nodes {
    ($($function:ident: $row:ty { $($field:ident),* })*) => {$(
        fn $function(row: &$row, lists: Vec<Vec<Node>>) -> Node {
            let values = [$(row.$field.to_string()),*].join("|");
            Node { values, lists }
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

/// The same for a contender that nests its rows in tuples.
#[macro_export]
macro_rules! tuple_nodes {
    ($artist:ty, $album:ty, $track:ty, $review:ty) => {
        $crate::table_nodes!($artist, $album, $track, $review);

        type Listing = ($album, Vec<$track>);

        fn listing((album, tracks): &Listing) -> Node {
            album_node(album, vec![track_nodes(tracks)])
        }

        fn discography((artist, albums): &($artist, Vec<Listing>)) -> Node {
            artist_node(artist, vec![albums.iter().map(listing).collect()])
        }

        fn reviewed(((album, tracks), reviews): &(Listing, Vec<$review>)) -> Node {
            album_node(album, vec![track_nodes(tracks), review_nodes(reviews)])
        }

        fn loaded_tracks(tracks: Vec<$track>) -> Loaded {
            loaded(tracks, |track| track_node(track, vec![]))
        }
    };
}
