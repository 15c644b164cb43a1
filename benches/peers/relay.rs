//! A relay on loopback that holds each reply for a while, as a network does, and counts round
//! trips.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rivals::Outcome;

const LATENCY: Duration = Duration::from_millis(1);

pub struct Relay {
    /// The URL that leads through the relay.
    pub url: String,
    round_trips: Arc<AtomicU64>,
}

impl Relay {
    pub fn before(url: &str, usual_port: u16) -> Outcome<Self> {
        let (start, rest) = url.rsplit_once('@').ok_or("the URL names no user")?;
        let (host, database) = rest.split_once('/').ok_or("the URL names no database")?;
        let server = if host.contains(':') {
            host.to_string()
        } else {
            format!("{host}:{usual_port}")
        };

        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let relay = Self {
            url: format!("{start}@{}/{database}", listener.local_addr()?),
            round_trips: Arc::default(),
        };
        let round_trips = relay.round_trips.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                // The client notices a connection that could not be made.
                let _ = connect(client, &server, round_trips.clone());
            }
        });
        Ok(relay)
    }

    /// How many requests have followed a reply.
    pub fn round_trips(&self) -> u64 {
        self.round_trips.load(Ordering::Relaxed)
    }
}

fn connect(client: TcpStream, server: &str, round_trips: Arc<AtomicU64>) -> std::io::Result<()> {
    let server = TcpStream::connect(server)?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    let mut to_server = server.try_clone()?;
    let mut to_client = client.try_clone()?;
    let is_answered = Arc::new(AtomicBool::new(true));

    let was_answered = is_answered.clone();
    thread::spawn(move || {
        each_read(client, |bytes| {
            if was_answered.swap(false, Ordering::Relaxed) {
                round_trips.fetch_add(1, Ordering::Relaxed);
            }
            to_server.write_all(bytes).is_ok()
        });
        to_server.shutdown(Shutdown::Both)
    });

    // Replies are read as they come, so that the parts of a long one wait side by side.
    let (hold, held) = mpsc::channel();
    thread::spawn(move || {
        each_read(server, |bytes| {
            hold.send((Instant::now() + LATENCY, bytes.to_vec()))
                .is_ok()
        });
    });
    thread::spawn(move || {
        for (due, bytes) in held {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            is_answered.store(true, Ordering::Relaxed);
            to_client.write_all(&bytes)?;
        }
        to_client.shutdown(Shutdown::Both)
    });
    Ok(())
}

/// Hands over what arrives, until the connection ends or `take` returns false.
fn each_read(mut from: TcpStream, mut take: impl FnMut(&[u8]) -> bool) {
    let mut buffer = vec![0; 1 << 16];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if !take(&buffer[..length]) {
            return;
        }
    }
}
