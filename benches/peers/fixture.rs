//! Creates and fills the database that the contenders share.

use rowfold::Database;
use tempfile::TempDir;

use crate::Outcome;
use crate::data::{Dataset, Input, Layout, NewTrack, SEEDED_ALBUMS};
use crate::node::Node;
use crate::schema::{Album, Artist, Review, Track, track_values};
use crate::site::{Backend, Site};

const DATABASE: &str = "rowfold_bench";

pub struct Fixture {
    pub site: Site,
    dataset: Dataset,
    db: Database,
    /// It holds SQLite's file, and is removed with the fixture.
    _folder: TempDir,
}

impl Fixture {
    pub fn create(
        backend: Backend,
        layout: Layout,
        dataset: Dataset,
        artists: i64,
    ) -> Outcome<Self> {
        let folder = tempfile::tempdir()?;
        let url = match backend {
            Backend::Sqlite => format!("sqlite://{}", folder.path().join("bench.sqlite").display()),
            Backend::Postgres => create_on_postgres(dataset)?,
            Backend::Mysql => create_on_mysql()?,
        };
        let db = Database::connect(&url)?;
        rowfold::schema![Artist]?.deploy(&db)?;

        let input = Input::new(artists, layout);
        let site = Site {
            backend,
            layout,
            url,
            artists,
            input,
        };
        let fixture = Self {
            site,
            dataset,
            db,
            _folder: folder,
        };
        fixture.fill()?;
        fixture.analyze()?;
        Ok(fixture)
    }

    fn fill(&self) -> Outcome<()> {
        let layout = self.site.layout;
        let counts = self.dataset.counts(self.site.artists);
        let album_count = counts.artists * counts.albums_per_artist;

        let artists =
            (1..=counts.artists).map(|number| Artist::values().name(format!("Artist {number}")));
        Artist::resultset().populate(&self.db, artists)?;

        let albums = layout.children(counts.artists, counts.albums_per_artist);
        let albums = albums.map(|child| {
            Album::values()
                .artist_id(child.parent)
                .title(format!("Album number {}", child.number))
                .year(1960 + (child.number % 60) as i32)
        });
        Album::resultset().populate(&self.db, albums)?;

        let tracks = layout.children(album_count, counts.tracks_per_album);
        let tracks = tracks.map(|child| {
            let track = NewTrack::numbered(child.number);
            track_values(&track).album_id(child.parent)
        });
        Track::resultset().populate(&self.db, tracks)?;

        let reviews = layout.children(album_count, counts.reviews_per_album);
        let reviews = reviews.map(|child| {
            Review::values()
                .album_id(child.parent)
                .stars(1 + (child.number % 5) as i32)
                .body(format!("Review {}: worth hearing twice", child.number))
        });
        Review::resultset().populate(&self.db, reviews)?;
        Ok(())
    }

    fn analyze(&self) -> Outcome<()> {
        let sql = match self.site.backend {
            Backend::Sqlite => "ANALYZE",
            Backend::Postgres => "VACUUM ANALYZE",
            Backend::Mysql => "ANALYZE TABLE artist, album, track, review",
        };
        self.db.execute_raw_script(sql)?;
        Ok(())
    }

    /// Takes out what a write stored.
    pub fn empty_if_written(&self) -> Outcome<()> {
        if self.dataset != Dataset::Empty {
            return Ok(());
        }
        let empty_tracks = match self.site.backend {
            Backend::Sqlite => "DELETE FROM track",
            Backend::Postgres | Backend::Mysql => "TRUNCATE TABLE track",
        };
        self.db.execute_raw_script(empty_tracks)?;
        let new_albums = Album::resultset().search(Album::ID.gt(SEEDED_ALBUMS));
        new_albums.delete(&self.db)?;
        let new_artists = Artist::resultset().search(Artist::ID.gt(1));
        new_artists.delete(&self.db)?;
        Ok(())
    }

    /// Each stored track with its album and artist, without the generated keys.
    pub fn contents(&self) -> Outcome<Vec<Node>> {
        let album = Track::ALBUM.to(Album::TITLE);
        let artist = Track::ALBUM.to(Album::ARTIST).to(Artist::NAME);
        let columns = (
            artist,
            album,
            Track::NAME,
            Track::MILLISECONDS,
            Track::BYTES,
        );
        let mut nodes = vec![];
        for row in Track::resultset().tuples(columns).all(&self.db)? {
            nodes.push(Node {
                values: format!("{row:?}"),
                lists: vec![],
            });
        }
        Ok(nodes)
    }
}

/// Returns the URL of the new database.
fn create_on_postgres(dataset: Dataset) -> Outcome<String> {
    let server = std::env::var("ROWFOLD_TEST_POSTGRES_URL")
        .unwrap_or("postgres://root@127.0.0.1/postgres".into());
    let admin = Database::connect(&server)?;
    admin.execute_raw_script(&format!("DROP DATABASE IF EXISTS {DATABASE} WITH (FORCE)"))?;
    admin.execute_raw_script(&format!("CREATE DATABASE {DATABASE}"))?;
    if dataset == Dataset::Empty {
        // Planned on an empty table, each check of a foreign key would scan it, and drown what is
        // compared.
        let sql = format!("ALTER DATABASE {DATABASE} SET enable_seqscan = off");
        admin.execute_raw_script(&sql)?;
    }
    Ok(url_beside(&server))
}

/// Returns the URL of the new database.
fn create_on_mysql() -> Outcome<String> {
    let server =
        std::env::var("ROWFOLD_TEST_MYSQL_URL").unwrap_or("mysql://root@127.0.0.1/mysql".into());
    let admin = Database::connect(&server)?;
    admin.execute_raw_script(&format!("DROP DATABASE IF EXISTS {DATABASE}"))?;
    admin.execute_raw_script(&format!("CREATE DATABASE {DATABASE}"))?;
    Ok(url_beside(&server))
}

/// The URL of the benchmark's database, from that of another on the same server.
fn url_beside(other: &str) -> String {
    let (server, _) = other.rsplit_once('/').unwrap_or_default();
    format!("{server}/{DATABASE}")
}
