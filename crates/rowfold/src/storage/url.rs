//! Reads the parts of a database's URL. Each is honoured or refused.

use percent_encoding::percent_decode_str;
use rowfold_core::{bail, quoted, quoted_list};

use crate::Result;

/// A server's URL without its scheme.
pub(super) struct ServerUrl<'a> {
    /// The user, password, host, port and database.
    pub location: &'a str,
    pub query: &'a str,
}

impl<'a> ServerUrl<'a> {
    pub fn parse(rest: &'a str) -> Result<Self> {
        let url = match rest.split_once('?') {
            Some((location, query)) if is_query(location, query) => Self { location, query },
            _ => Self {
                location: rest,
                query: "",
            },
        };
        // A driver would take a piece of such a password for the host or the port, and name it.
        if url
            .password()
            .is_some_and(|password| password.contains(['/', '@', '?', '#']))
        {
            bail!(
                Connection,
                "the URL's password holds one of / @ ? #\nhelp: percent-encode it, as %40 for @"
            );
        }
        Ok(url)
    }

    fn password(&self) -> Option<&'a str> {
        let (user, _) = self.location.rsplit_once('@')?;
        let (_, password) = user.split_once(':')?;
        Some(password)
    }

    /// Each password, as it is written and as it is meant.
    pub fn secrets(&self) -> Vec<String> {
        let mut written = Vec::from_iter(self.password());
        for parameter in self.location.split(['?', '&']).chain(self.query.split('&')) {
            written.extend(
                parameter
                    .split_once("password=")
                    .map(|(_, password)| password),
            );
        }
        let mut secrets = vec![];
        for secret in written.into_iter().filter(|secret| !secret.is_empty()) {
            secrets.push(secret.to_string());
            secrets.push(percent_decode_str(secret).decode_utf8_lossy().into_owned());
        }
        secrets
    }
}

/// A server's URL for each of its hosts, which commas separate.
///
/// One that tells the driver how to choose among them is left to the driver.
pub(super) fn for_each_host(url: &str) -> Vec<String> {
    let (location, query) = url.split_once('?').unwrap_or((url, ""));
    let chooses = |(name, _)| {
        matches!(
            name,
            "target_session_attrs" | "load_balance_hosts" | "host" | "hostaddr" | "port"
        )
    };
    if parameters(query).any(chooses) {
        return vec![url.into()];
    }
    let after_scheme = location.find("://").map_or(0, |at| at + 3);
    let start = location.rfind('@').map_or(after_scheme, |at| at + 1);
    let end = location[start..]
        .find('/')
        .map_or(location.len(), |at| start + at);
    let hosts = url[start..end].split(',');
    hosts
        .map(|host| [&url[..start], host, &url[end..]].concat())
        .collect()
}

/// Whether the text after a `?` is a query, and not the rest of a password.
fn is_query(location: &str, query: &str) -> bool {
    if !query.contains('@') {
        return true;
    }
    let is_name = |name: &str| {
        name.chars()
            .all(|c| c.is_ascii_alphabetic() || c == '_' || c == '-')
    };
    let has_only_parameters = parameters(query).all(|(name, _)| is_name(name));
    let after_user = location.rsplit('@').next().unwrap_or(location);
    let hosts = after_user.split('/').next().unwrap_or(after_user);
    let has_sound_port = |host: &str| match host.rsplit_once(':') {
        Some((_, port)) => host.ends_with(']') || port.parse::<u16>().is_ok(),
        None => true,
    };
    has_only_parameters && hosts.split(',').all(has_sound_port)
}

/// The names and values of a query, as they are written.
pub(super) fn parameters(query: &str) -> impl Iterator<Item = (&str, &str)> {
    let written = query.split('&').filter(|parameter| !parameter.is_empty());
    written.map(|parameter| parameter.split_once('=').unwrap_or((parameter, "")))
}

/// Whether text without a scheme that rowfold knows is meant for a server, and is no path.
pub(super) fn is_for_a_server(text: &str) -> bool {
    const SCHEMES: [&str; 5] = ["postgres:", "postgresql:", "mysql:", "mariadb:", "jdbc:"];
    const KEYWORDS: [&str; 13] = [
        "host",
        "hostaddr",
        "port",
        "dbname",
        "user",
        "service",
        "sslmode",
        "application_name",
        "connect_timeout",
        "options",
        "server",
        "database",
        "data source",
    ];
    let text = text.trim_start().to_lowercase();
    let starts_with_keyword = text
        .split_once('=')
        .is_some_and(|(word, _)| KEYWORDS.contains(&word.trim_end()));
    starts_with_keyword
        || text.contains("password=")
        || SCHEMES.iter().any(|scheme| text.starts_with(scheme))
}

/// What SQLite reads in the query of a URI.
pub(super) const SQLITE_PARAMETERS: [&str; 7] = [
    "mode",
    "cache",
    "immutable",
    "nolock",
    "psow",
    "vfs",
    "modeof",
];

/// SQLite passes over a parameter that it does not know. A file system of the application's may have its own.
pub(super) fn check_sqlite_query(query: &str) -> Result<()> {
    if parameters(query).any(|(name, _)| name == "vfs") {
        return Ok(());
    }
    for (name, _) in parameters(query) {
        if !SQLITE_PARAMETERS.contains(&name) {
            let known = quoted_list(SQLITE_PARAMETERS);
            bail!(
                Connection,
                "unknown parameter {} in an SQLite URL\nhelp: choose from {known}",
                quoted(name)
            );
        }
    }
    Ok(())
}

/// A MySQL URL's query in Diesel's spelling. Diesel passes over any other.
pub(super) fn mysql_query(query: &str) -> Result<String> {
    let mut respelled: Vec<(&str, &str)> = vec![];
    for (written, value) in parameters(query) {
        let name = match written.to_lowercase().replace(['-', '_'], "").as_str() {
            "sslmode" => "ssl_mode",
            "sslca" | "sslrootcert" => "ssl_ca",
            "sslcert" => "ssl_cert",
            "sslkey" => "ssl_key",
            "unixsocket" | "socket" => "unix_socket",
            "localinfile" => "local_infile",
            // Every connection has this one.
            "charset" if value.eq_ignore_ascii_case("utf8mb4") => continue,
            _ => bail!(
                Connection,
                "the URL's parameter {} cannot be honoured\nhelp: choose from `ssl_mode`, `ssl_ca`, `ssl_cert`, `ssl_key`, \
                 `unix_socket` and `local_infile`",
                quoted(written)
            ),
        };
        if respelled.iter().any(|(earlier, _)| *earlier == name) {
            bail!(Connection, "the URL gives `{name}` twice\nhelp: keep one");
        }
        respelled.push((
            name,
            if name == "ssl_mode" {
                ssl_mode(value)?
            } else {
                value
            },
        ));
    }
    let pairs: Vec<String> = respelled
        .iter()
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    Ok(pairs.join("&"))
}

fn ssl_mode(written: &str) -> Result<&'static str> {
    Ok(match written.to_lowercase().replace('-', "_").as_str() {
        "disabled" | "disable" => "disabled",
        "preferred" | "prefer" => "preferred",
        "required" | "require" => "required",
        "verify_ca" => "verify_ca",
        "verify_identity" | "verify_full" => "verify_identity",
        _ => bail!(
            Connection,
            "unknown `ssl_mode` in the URL\n\
             help: choose from `disabled`, `preferred`, `required`, `verify_ca` and `verify_identity`"
        ),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_at_sign_in_the_query_is_told_from_one_after_a_password() {
        for rest in [
            "host:5432/db?user=a@b",
            "me:secret@host:5432/db?x=a@b",
            "[::1]:5432?user=a@b",
            "a:1,b:2/?x=a@b",
        ] {
            let query = ServerUrl::parse(rest).map(|url| url.query);
            assert!(query.is_ok_and(|query| query.ends_with("=a@b")), "{rest}");
        }
        for rest in [
            "me:se?cret@host/db",
            "me:se?c=ret@host/db",
            "me:12?34@host/db",
            "me:se/cret@host/db?x=a@b",
        ] {
            assert!(ServerUrl::parse(rest).is_err(), "{rest}");
        }
    }

    #[test]
    fn each_host_gets_the_rest_of_the_url() {
        assert_eq!(
            for_each_host("mysql://me:a,b@one:1,[::1]:2/db?ssl_ca=/x,y"),
            [
                "mysql://me:a,b@one:1/db?ssl_ca=/x,y",
                "mysql://me:a,b@[::1]:2/db?ssl_ca=/x,y"
            ]
        );
        for url in [
            "postgres://",
            "postgres:///db",
            "postgres://a,b/db?target_session_attrs=standby",
        ] {
            assert_eq!(for_each_host(url), [url]);
        }
    }

    #[test]
    fn other_programs_spellings_become_diesels() -> Result<()> {
        assert_eq!(
            mysql_query("ssl-mode=REQUIRED&charset=utf8mb4")?,
            "ssl_mode=required"
        );
        assert_eq!(
            mysql_query("sslmode=verify-full&sslrootcert=/ca")?,
            "ssl_mode=verify_identity&ssl_ca=/ca"
        );
        Ok(())
    }
}
