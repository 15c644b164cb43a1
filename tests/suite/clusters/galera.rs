//! Three nodes of MariaDB with Galera, written through all of them.
//!
//! A cluster is slow to start, so one test runs all the checks.

use std::sync::Barrier;

use rowfold::{Database, DatabaseOptions, ErrorKind, TransactionOptions, raw_select};
use schema_examples::music::{self, Album, Artist, Playlist, Track};

use super::load::{Load, apis, url_of};
use crate::production::own_servers::{Server, eventually, free_port};
use crate::support::*;

fn is_synced(node: &Server) -> bool {
    let question = "SELECT 1 AS n FROM information_schema.global_status \
        WHERE variable_name = 'wsrep_local_state_comment' AND variable_value = 'Synced'";
    let answer = Database::connect(&node.url).and_then(|db| raw_select(question, ()).exists(&db));
    answer.unwrap_or(false)
}

fn start_cluster() -> Outcome<Vec<Server>> {
    let ports = [free_port()?, free_port()?, free_port()?];
    let mut nodes: Vec<Server> = vec![];
    for (position, port) in ports.iter().enumerate() {
        nodes.push(Server::galera(*port, &ports[..position])?);
        eventually(|| nodes.iter().all(is_synced));
    }
    Ok(nodes)
}

/// Runs `work` on each node at the same moment, for each of so many rounds.
fn race<T: Send>(
    nodes: &[Database],
    rounds: usize,
    work: impl Fn(&Database, usize) -> rowfold::Result<T> + Sync,
) -> rowfold::Result<Vec<Vec<T>>> {
    let start = Barrier::new(nodes.len());
    let run = |db| {
        let in_round = |round| {
            start.wait();
            work(db, round)
        };
        // A thread that stopped at an error would leave the others waiting.
        let outcomes: Vec<_> = (0..rounds).map(in_round).collect();
        outcomes.into_iter().collect()
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = nodes.iter().map(|db| scope.spawn(|| run(db))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().expect("no panic"))
            .collect()
    })
}

fn racing_calls_give_one_row(nodes: &[Database]) -> Outcome {
    let playlists = Playlist::resultset();
    let named = |kind: &str, round| Playlist::values().name(format!("{kind} {round}"));
    let found = race(nodes, 300, |db, round| {
        Ok(playlists.find_or_create(db, named("found", round))?.id)
    })?;
    assert!(found.iter().all(|ids| *ids == found[0]));
    let upserted = race(nodes, 100, |db, round| {
        Ok(playlists.upsert(db, [named("upserted", round)])?[0].id)
    })?;
    assert!(upserted.iter().all(|ids| *ids == upserted[0]));
    race(nodes, 50, |db, round| {
        playlists.insert_or_ignore(db, [named("ignored", round)])
    })?;
    assert_eq!(playlists.delete(&nodes[0])?, 450);
    Ok(())
}

fn keys_are_right_and_each_node_reads_the_others_writes(nodes: &[Database]) -> Outcome {
    let step =
        raw_select("SELECT @@auto_increment_increment AS step", ()).single_value(&nodes[0])?;
    assert_eq!(json!(step).to_string().trim_matches('"'), "3");
    for round in 0..60 {
        let album = |title: String| {
            let track = Track::values().position(1).name(&title).seconds(1);
            Album::values().title(title).tracks([track])
        };
        let albums = (0..5).map(|at| album(format!("{round}/{at}")));
        let artist = Artist::values()
            .name(round.to_string())
            .albums(albums)
            .insert(&nodes[round % 3])?;
        let own_tracks = Track::resultset()
            .search(Track::ALBUM.to(Album::ARTIST_ID).eq(artist.id))
            .search(Track::NAME.eq(Track::ALBUM.to(Album::TITLE)));
        assert_eq!(own_tracks.count(&nodes[(round + 1) % 3])?, 5);
    }
    Ok(())
}

fn the_second_commit_is_a_conflict_that_retries_handle(nodes: &[Database]) -> Outcome {
    let first_track = Track::resultset()
        .order_by(Track::ID)
        .first(&nodes[0])?
        .ok_or("a track")?;
    let track = Track::resultset().search(Track::ID.eq(first_track.id));
    let longer = || Track::values().seconds(Track::SECONDS + 1);
    let loser = nodes[0].begin()?;
    track.update(&loser, longer())?;
    track.update(&nodes[1], longer())?;
    refused(loser.commit(), ErrorKind::Conflict, &[]);

    let patient = TransactionOptions::new().retries(50);
    race(nodes, 30, |db, _| {
        patient.run(db, |tx| track.update(tx, longer()))
    })?;
    assert_eq!(track.get_column(Track::SECONDS).all(&nodes[2])?, [92]);
    Artist::resultset().delete_all(&nodes[0])?;
    Ok(())
}

fn a_node_that_is_not_ready_is_passed_over(servers: &[Server]) -> Outcome {
    let port = |db: &Database| raw_select("SELECT @@port AS port", ()).single_value(db);
    let url = url_of(&[&servers[2], &servers[1]]);
    let options = DatabaseOptions::new().replica(&servers[2].url);
    let with_replica = options.connect(&servers[0].url)?;
    let early = Database::connect(&url)?;
    let admin = Database::connect(&servers[2].url)?;
    assert_eq!(port(&with_replica)?, port(&admin)?);
    assert_eq!(port(&early)?, port(&admin)?);

    admin.execute_raw_script("SET GLOBAL wsrep_provider_options = 'gmcast.isolate=1'")?;
    eventually(|| !is_synced(&servers[2]));
    for db in [&early, &Database::connect(&url)?] {
        assert_eq!(Artist::resultset().count(db)?, 0);
        assert_eq!(port(db)?.as_i64(), Some(servers[1].port.into()));
    }
    assert_eq!(Artist::resultset().count(&with_replica)?, 0);
    Ok(())
}

fn no_write_is_lost_while_a_node_dies_and_rejoins(servers: &mut [Server]) -> Outcome {
    let mut pools = vec![];
    for first in 0..3 {
        let in_turn = [0, 1, 2].map(|at| &servers[(first + at) % 3]);
        let api = apis()[first % apis().len()];
        pools.push(api.connect(DatabaseOptions::new(), &url_of(&in_turn))?);
    }
    Load::during(&pools, |load| {
        load.goes_on(3);
        servers[1].kill()?;
        load.goes_on(3);
        servers[1].start()?;
        eventually(|| servers.iter().all(is_synced));
        load.goes_on(3);
        Ok(())
    })?;
    let rejoined = Database::connect(&servers[1].url)?;
    assert_eq!(
        Artist::resultset().count(&pools[0])?,
        Artist::resultset().count(&rejoined)?
    );
    Album::resultset().delete(&rejoined)?;
    Artist::resultset().delete(&rejoined)?;
    Ok(())
}

#[test]
fn a_cluster_behaves_as_one_database() -> Outcome {
    let mut servers = start_cluster()?;
    let mut nodes = vec![];
    for (server, api) in servers.iter().zip(apis().into_iter().cycle()) {
        nodes.push(api.connect(DatabaseOptions::new(), &server.url)?);
    }
    music::schema()?.deploy(&nodes[0])?;
    racing_calls_give_one_row(&nodes)?;
    keys_are_right_and_each_node_reads_the_others_writes(&nodes)?;
    the_second_commit_is_a_conflict_that_retries_handle(&nodes)?;
    no_write_is_lost_while_a_node_dies_and_rejoins(&mut servers)?;
    a_node_that_is_not_ready_is_passed_over(&servers)?;
    servers.iter_mut().try_for_each(Server::kill)
}
