//! The database that the contenders share.

use rivals::Outcome;
use rivals::data::{Dataset, Input};
use rivals::node::Node;
use rivals::site::{Backend, Network, Setting, Site};
use rowfold::Database;
use tempfile::TempDir;

use crate::relay::Relay;
use crate::{catalogue, web};

pub struct Fixture {
    pub site: Site,
    pub dataset: Dataset,
    pub relay: Option<Relay>,
    db: Database,
    /// It holds SQLite's file, and is removed with the fixture.
    _folder: TempDir,
}

impl Fixture {
    /// Contenders reach it over loopback.
    pub fn create(setting: Setting, dataset: Dataset, artists: i64) -> Outcome<Self> {
        let folder = tempfile::tempdir()?;
        let name = format!("rowfold_bench_{artists}");
        let url = match setting.backend {
            Backend::Sqlite => format!("sqlite://{}", folder.path().join("bench.sqlite").display()),
            Backend::Postgres => create_on_postgres(&name, dataset)?,
            Backend::Mysql => create_on_mysql(&name)?,
        };
        let db = Database::connect(&url)?;
        let input = Input::new(artists, setting.layout);
        let site = Site {
            setting,
            url,
            artists,
            input,
        };

        let tables = if dataset == Dataset::Blog {
            web::rows::fill(&db, &site)?;
            web::rows::TABLES
        } else {
            catalogue::rows::fill(&db, &site, dataset)?;
            catalogue::rows::TABLES
        };
        db.execute_raw_script(&match setting.backend {
            Backend::Sqlite => "ANALYZE".into(),
            Backend::Postgres => format!("VACUUM ANALYZE {tables}"),
            Backend::Mysql => format!("ANALYZE TABLE {tables}"),
        })?;
        Ok(Self {
            site,
            dataset,
            relay: None,
            db,
            _folder: folder,
        })
    }

    /// From now on, contenders reach it through a relay.
    pub fn add_relay(&mut self) -> Outcome<()> {
        let usual_port = match self.site.backend() {
            Backend::Sqlite => return Err("SQLite has no server".into()),
            Backend::Postgres => 5432,
            Backend::Mysql => 3306,
        };
        let relay = Relay::before(&self.site.url, usual_port)?;
        self.site.url = relay.url.clone();
        self.site.setting.network = Network::Relay;
        self.relay = Some(relay);
        Ok(())
    }

    /// Takes out what a write stored.
    pub fn empty(&self) -> Outcome<()> {
        if self.dataset == Dataset::Blog {
            return web::rows::empty(&self.db);
        }
        catalogue::rows::empty(&self.db, self.site.backend())
    }

    /// What a write stored.
    pub fn contents(&self) -> Outcome<Vec<Node>> {
        if self.dataset == Dataset::Blog {
            return web::rows::contents(&self.db);
        }
        catalogue::rows::contents(&self.db)
    }
}

/// Returns the URL of the new database.
fn create_on_postgres(name: &str, dataset: Dataset) -> Outcome<String> {
    let server = std::env::var("ROWFOLD_TEST_POSTGRES_URL")
        .unwrap_or("postgres://root@127.0.0.1/postgres".into());
    let admin = Database::connect(&server)?;
    admin.execute_raw_script(&format!("DROP DATABASE IF EXISTS {name} WITH (FORCE)"))?;
    admin.execute_raw_script(&format!("CREATE DATABASE {name}"))?;
    if dataset == Dataset::Empty {
        // Planned on an empty table, each check of a foreign key would scan it, and drown what is
        // compared.
        let sql = format!("ALTER DATABASE {name} SET enable_seqscan = off");
        admin.execute_raw_script(&sql)?;
    }
    Ok(url_beside(&server, name))
}

/// Returns the URL of the new database.
fn create_on_mysql(name: &str) -> Outcome<String> {
    let server =
        std::env::var("ROWFOLD_TEST_MYSQL_URL").unwrap_or("mysql://root@127.0.0.1/mysql".into());
    let admin = Database::connect(&server)?;
    admin.execute_raw_script(&format!("DROP DATABASE IF EXISTS {name}"))?;
    admin.execute_raw_script(&format!("CREATE DATABASE {name}"))?;
    Ok(url_beside(&server, name))
}

/// The URL of the benchmark's database, from that of another on the same server.
fn url_beside(other: &str, name: &str) -> String {
    let (server, _) = other.rsplit_once('/').unwrap_or_default();
    format!("{server}/{name}")
}
