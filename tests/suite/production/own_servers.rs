//! Servers that a test starts on loopback, so that it may stop them. They come from Debian's packages.

use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rowfold::Database;

use crate::support::*;

pub struct Server {
    pub url: String,
    pub port: u16,
    command: Command,
    process: Option<Child>,
    folder: tempfile::TempDir,
}

/// Waits until something holds, for at most a minute.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    assert!(
        (0..1200).any(|_| holds() || {
            std::thread::sleep(Duration::from_millis(50));
            false
        }),
        "it never came to hold"
    );
}

/// The servers refuse to run as root.
fn unprivileged(program: &str) -> Outcome<Command> {
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::process::CommandExt;
    const NOBODY: u32 = 65_534;
    let versions = std::fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten()
        .map(|version| version.path().join("bin"));
    let found = versions
        .chain(["/usr/sbin".into()])
        .map(|folder| folder.join(program))
        .find(|path| path.exists());
    let mut command = Command::new(found.unwrap_or(program.into()));
    if std::fs::metadata("/proc/self")?.uid() == 0 {
        command.uid(NOBODY).gid(NOBODY);
    }
    command.current_dir("/").stdout(Stdio::null());
    Ok(command)
}

pub fn free_port() -> std::io::Result<u16> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")?
        .local_addr()?
        .port())
}

pub fn run(command: &mut Command) -> Outcome {
    let output = command.output()?;
    if output.status.success() {
        Ok(())
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    }
}

/// Fills a data folder, and gives the command that serves it.
fn new_mariadb(folder: &str, port: u16) -> Outcome<Command> {
    let place = [
        "--no-defaults".into(),
        format!("--datadir={folder}/data"),
        format!("--tmpdir={folder}"),
        "--innodb-log-file-size=8M".into(),
    ];
    run(unprivileged("mariadb-install-db")?
        .args(&place)
        .arg("--auth-root-authentication-method=normal"))?;
    let mut command = unprivileged("mariadbd")?;
    command.args(&place).args([
        format!("--port={port}"),
        format!("--server-id={port}"),
        format!("--socket={folder}/socket"),
    ]);
    command.arg("--bind-address=127.0.0.1");
    Ok(command)
}

impl Server {
    /// `prepare` is given a folder and a port, and returns the server's command and URL.
    fn start_new(prepare: impl FnOnce(&str, u16) -> Outcome<(Command, String)>) -> Outcome<Self> {
        let folder = tempfile::tempdir()?;
        let port = free_port()?;
        std::fs::set_permissions(folder.path(), std::fs::Permissions::from_mode(0o777))?;
        let (command, url) = prepare(&folder.path().display().to_string(), port)?;
        let mut server = Self {
            url,
            port,
            command,
            process: None,
            folder,
        };
        server.start()?;
        Ok(server)
    }

    /// A primary, or a streaming replica of one. Users other than `test` need a password.
    pub fn postgres(primary: Option<&Self>) -> Outcome<Self> {
        Self::start_new(|folder, port| {
            let data = format!("{folder}/data");
            match primary {
                None => run(unprivileged("initdb")?.args([
                    "-D",
                    &data,
                    "-U",
                    "test",
                    "-A",
                    "trust",
                    "-E",
                    "UTF8",
                    "--no-locale",
                    "--no-sync",
                ]))?,
                Some(primary) => run(unprivileged("pg_basebackup")?.args([
                    "-D",
                    &data,
                    "-d",
                    &primary.url,
                    "-R",
                    "-c",
                    "fast",
                    "--no-sync",
                ]))?,
            }
            std::fs::write(
                format!("{data}/pg_hba.conf"),
                "host all,replication test 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n",
            )?;
            let mut command = unprivileged("postgres")?;
            command.args([
                "-D",
                &data,
                "-h",
                "127.0.0.1",
                "-p",
                &port.to_string(),
                "-k",
                "",
                "-F",
            ]);
            Ok((
                command,
                format!("postgres://test@127.0.0.1:{port}/postgres"),
            ))
        })
    }

    /// A primary, or a replica of one that has just started.
    pub fn mariadb(primary: Option<&Self>) -> Outcome<Self> {
        let server = Self::start_new(|folder, port| {
            let mut command = new_mariadb(folder, port)?;
            command.arg("--log-bin");
            Ok((command, format!("mysql://root@127.0.0.1:{port}/test")))
        })?;
        if let Some(Self { port, .. }) = primary {
            let follow = format!(
                "CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {port}, MASTER_USER = 'root', MASTER_USE_GTID = slave_pos; START REPLICA"
            );
            Database::connect(&server.url)?.execute_raw_script(&follow)?;
        }
        Ok(server)
    }

    /// PgBouncer in transaction mode, with two connections that it hands out in turn.
    pub fn pgbouncer(postgres: &Self) -> Outcome<Self> {
        Self::start_new(|folder, port| {
            let settings = format!(
                "[databases]\npostgres = host=127.0.0.1 port={} user=test\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
                 unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n",
                postgres.port
            );
            std::fs::write(format!("{folder}/pgbouncer.ini"), settings)?;
            let mut command = unprivileged("pgbouncer")?;
            command.arg(format!("{folder}/pgbouncer.ini"));
            Ok((
                command,
                format!("postgres://test@127.0.0.1:{port}/postgres"),
            ))
        })
    }

    /// A node of a Galera cluster. With no peers it founds the cluster.
    ///
    /// The nodes talk on `group_port`, and `peers` has those of the others.
    pub fn galera(group_port: u16, peers: &[u16]) -> Outcome<Self> {
        Self::start_new(|folder, port| {
            let mut command = new_mariadb(folder, port)?;
            let peers: Vec<_> = peers
                .iter()
                .map(|port| format!("127.0.0.1:{port}"))
                .collect();
            let options = format!(
                "gmcast.listen_addr=tcp://127.0.0.1:{group_port};ist.recv_addr=127.0.0.1:{};gcache.size=32M",
                free_port()?
            );
            command.args([
                "--binlog-format=ROW".into(),
                "--innodb-autoinc-lock-mode=2".into(),
                "--wsrep-on=ON".into(),
                "--wsrep-provider=/usr/lib/galera/libgalera_smm.so".into(),
                "--wsrep-node-address=127.0.0.1".into(),
                format!("--wsrep-cluster-address=gcomm://{}", peers.join(",")),
                format!("--wsrep-provider-options={options}"),
                format!("--wsrep-sst-receive-address=127.0.0.1:{}", free_port()?),
            ]);
            Ok((command, format!("mysql://root@127.0.0.1:{port}/test")))
        })
    }

    pub fn restart_with(&mut self, arguments: impl IntoIterator<Item = String>) -> Outcome {
        self.stop()?;
        self.command.args(arguments);
        self.start()
    }

    /// Has PostgreSQL and all its processes quit without a word, as in a crash.
    pub fn stop_at_once(&mut self) -> Outcome {
        if let Some(mut process) = self.process.take() {
            run(Command::new("sh").args(["-c", &format!("kill -QUIT {}", process.id())]))?;
            process.wait()?;
        }
        Ok(())
    }

    /// Ends the server as a power cut would.
    pub fn kill(&mut self) -> Outcome {
        if let Some(mut process) = self.process.take() {
            process.kill()?;
            process.wait()?;
        }
        Ok(())
    }

    pub fn start(&mut self) -> Outcome {
        let log = self.folder.path().join("log");
        let mut process = self.command.stderr(std::fs::File::create(&log)?).spawn()?;
        eventually(|| {
            Database::connect(&self.url).is_ok() || !matches!(process.try_wait(), Ok(None))
        });
        let has_ended = process.try_wait()?.is_some();
        self.process = Some(process);
        if has_ended {
            Err(std::fs::read_to_string(log)?.into())
        } else {
            Ok(())
        }
    }

    /// Stops the server without waiting for its clients.
    pub fn stop(&mut self) -> Outcome {
        let Some(mut process) = self.process.take() else {
            return Ok(());
        };
        let is_postgres = self
            .command
            .get_program()
            .to_string_lossy()
            .ends_with("postgres");
        run(Command::new("sh").args([
            "-c",
            &format!(
                "kill -{} {}",
                if is_postgres { "INT" } else { "TERM" },
                process.id()
            ),
        ]))?;
        Ok(process.wait().map(drop)?)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
