//! A relay on loopback between a pool and its server, which counts round trips and can cut one.
//!
//! It reads no protocol, so it works alike under TLS.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::support::*;

/// What a cut loses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Lost {
    Request,
    Reply,
}

#[derive(Default)]
struct Traffic {
    /// The number of the connection that is watched.
    newest: usize,
    round_trips: usize,
    awaits_reply: bool,
    /// The round trip to cut, from 1. It is taken when the cut is made.
    cut: Option<(usize, Lost)>,
    is_closed: bool,
}

pub struct Relay {
    pub url: String,
    address: SocketAddr,
    traffic: Arc<Mutex<Traffic>>,
}

impl Relay {
    /// Stands in for the server of a URL.
    pub fn to(url: &str) -> Outcome<Self> {
        let (scheme, rest) = url.split_once("://").ok_or("the URL has no scheme")?;
        let (authority, path) = rest.split_once('/').ok_or("the URL names no database")?;
        let (user, host) = authority.rsplit_once('@').ok_or("the URL names no user")?;
        let default_port = if scheme.starts_with("postgres") {
            5432
        } else {
            3306
        };
        let server = if host.contains(':') {
            host.to_string()
        } else {
            format!("{host}:{default_port}")
        };

        let listener = TcpListener::bind("127.0.0.1:0")?;
        let address = listener.local_addr()?;
        let traffic = Arc::new(Mutex::new(Traffic::default()));
        let shared = traffic.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                if lock(&shared).is_closed {
                    break;
                }
                join(client, &server, &shared).expect("the server is reachable");
            }
        });
        Ok(Self {
            url: format!("{scheme}://{user}@{address}/{path}"),
            address,
            traffic,
        })
    }

    /// Cuts the connection at this round trip from now, counting from 1.
    pub fn cut_at(&self, round_trip: usize, lost: Lost) {
        let mut traffic = lock(&self.traffic);
        traffic.cut = Some((traffic.round_trips + round_trip, lost));
        traffic.awaits_reply = false;
    }

    /// Calls off a cut that has not been made, and says whether there was one.
    pub fn call_off(&self) -> bool {
        lock(&self.traffic).cut.take().is_some()
    }

    pub fn round_trips(&self) -> usize {
        lock(&self.traffic).round_trips
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        lock(&self.traffic).is_closed = true;
        // This wakes the listener.
        let _ = TcpStream::connect(self.address);
    }
}

fn lock(traffic: &Mutex<Traffic>) -> MutexGuard<'_, Traffic> {
    traffic.lock().expect("no panic")
}

fn join(client: TcpStream, server: &str, traffic: &Arc<Mutex<Traffic>>) -> std::io::Result<()> {
    let server = TcpStream::connect(server)?;
    client.set_nodelay(true)?;
    server.set_nodelay(true)?;
    // An older connection may still be saying goodbye, which is no round trip of this one.
    let number = {
        let mut traffic = lock(traffic);
        traffic.newest += 1;
        traffic.newest
    };
    let requests = (client.try_clone()?, server.try_clone()?, Lost::Request);
    let replies = (server, client, Lost::Reply);
    for (from, to, carries) in [requests, replies] {
        let traffic = traffic.clone();
        std::thread::spawn(move || forward(from, to, || lock(&traffic).lets_pass(number, carries)));
    }
    Ok(())
}

fn forward(mut from: TcpStream, mut to: TcpStream, may_pass: impl Fn() -> bool) {
    let mut buffer = vec![0; 1 << 16];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if !may_pass() || to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    let _ = from.shutdown(Shutdown::Both);
    let _ = to.shutdown(Shutdown::Both);
}

impl Traffic {
    fn lets_pass(&mut self, connection: usize, message: Lost) -> bool {
        if connection != self.newest {
            return true;
        }
        if message == Lost::Request && !self.awaits_reply {
            self.round_trips += 1;
        }
        self.awaits_reply = message == Lost::Request;
        let due = (self.round_trips, message);
        self.cut.take_if(|cut| *cut == due).is_none()
    }
}
