//! TLS through rustls, against servers with certificates of a test's own.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use rowfold::{DatabaseOptions, ErrorKind, raw_select};

use crate::production::own_servers::{Server, run};
use crate::support::*;

/// Makes an issuer's certificate `NAME.ca`, and `NAME.crt` with `NAME.key` for 127.0.0.1.
fn certify(folder: &Path, name: &str) -> Outcome {
    let new = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256";
    let script = format!(
        "{new} -subj /CN={name} -keyout {name}.secret -out {name}.ca && \
         {new} -subj /CN=server -CA {name}.ca -CAkey {name}.secret -keyout {name}.key -out {name}.crt \
           -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1 && \
         chmod 600 {name}.key && {{ chown 65534 {name}.key || true; }}"
    );
    run(Command::new("sh").args(["-c", &script]).current_dir(folder))
}

#[test]
fn each_mode_checks_as_much_as_it_promises() -> Outcome {
    let folder = tempfile::tempdir()?;
    std::fs::set_permissions(folder.path(), std::fs::Permissions::from_mode(0o755))?;
    certify(folder.path(), "own")?;
    certify(folder.path(), "other")?;
    let path = folder.path().display();
    let postgres = (
        Server::postgres(None)?,
        [
            "--ssl=on".into(),
            format!("--ssl_cert_file={path}/own.crt"),
            format!("--ssl_key_file={path}/own.key"),
        ],
        "SELECT 1 AS n FROM pg_stat_ssl WHERE pid = pg_backend_pid() AND ssl",
    );
    let mariadb = (
        Server::mariadb(None)?,
        [
            "--ssl".into(),
            format!("--ssl-cert={path}/own.crt"),
            format!("--ssl-key={path}/own.key"),
        ],
        "SELECT 1 AS n FROM information_schema.session_status WHERE variable_name = 'Ssl_cipher' AND variable_value <> ''",
    );
    for (mut server, arguments, encrypted) in [postgres, mariadb] {
        let url = server.url.clone();
        let is_encrypted = |host: &str, query: &str| {
            let url = format!("{}?{query}", url.replace("127.0.0.1", host));
            raw_select(encrypted, ()).exists(&Api::Async.connect(DatabaseOptions::new(), &url)?)
        };
        assert!(!is_encrypted("127.0.0.1", "sslmode=prefer")?);
        refused(
            is_encrypted("127.0.0.1", "sslmode=require"),
            ErrorKind::Connection,
            &[],
        );

        server.restart_with(arguments)?;
        let checked =
            |mode: &str, issuer: &str| format!("sslmode={mode}&sslrootcert={path}/{issuer}.ca");
        assert!(!is_encrypted("127.0.0.1", "sslmode=disable")?);
        assert!(is_encrypted("127.0.0.1", "")?);
        assert!(is_encrypted("127.0.0.1", "sslmode=require")?);
        assert!(is_encrypted("127.0.0.1", &checked("verify-full", "own"))?);
        assert!(is_encrypted("127.0.0.1", &checked("verify-ca", "own"))?);
        // mysql_async checks the host's name whenever it checks the issuer.
        if url.starts_with("postgres") {
            assert!(is_encrypted("localhost", &checked("verify-ca", "own"))?);
        }
        for (host, query) in [
            ("localhost", checked("verify-full", "own")),
            ("127.0.0.1", checked("verify-ca", "other")),
            ("127.0.0.1", "sslmode=verify-full".into()),
        ] {
            refused(
                is_encrypted(host, &query),
                ErrorKind::Connection,
                &["certificate"],
            );
        }
    }
    Ok(())
}
