//! The URL of a PostgreSQL database, whose password is never shown.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::access::provider;

/// Where a database is, and how to log in to it.
#[derive(Clone)]
pub struct DatabaseUrl {
    pub(super) config: Config,
    tls: Arc<ClientConfig>,
}

/// Why a text is not a [`DatabaseUrl`]. It does not quote the text.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum UrlError {
    #[error(
        "--database-url makes no sense; write postgres://USER:PASSWORD@HOST:5432/DATABASE, with %40 for @ and %3F for ?"
    )]
    Malformed,
    #[error("the sslrootcert of --database-url is no readable file of PEM certificates")]
    Roots,
}

impl DatabaseUrl {
    /// Unless `sslmode` says otherwise, a server beyond loopback must show a certificate for its name, from one of the
    /// system's authorities or from those in `sslrootcert`. With no password in the URL, it is `password`.
    ///
    /// # Errors
    ///
    /// It is no URL of a database, or its `sslrootcert` cannot be read.
    pub fn new(url: &str, password: Option<String>) -> Result<Self, UrlError> {
        let (base, query) = url.trim().split_once('?').unwrap_or((url.trim(), ""));
        let (mut kept, mut root_file) = (Vec::new(), None);
        for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
            match parameter.split_once('=') {
                Some(("sslrootcert", file)) => root_file = Some(file).filter(|&file| file != "system"),
                Some(("sslmode", "verify-ca" | "verify-full")) => kept.push("sslmode=require"),
                _ => kept.push(parameter),
            }
        }
        let query = kept.join("&");
        let config = format!("{base}?{query}").parse::<Config>().ok();
        // After a stray @, the rest of the password would be taken for the host's name, and shown.
        let has_stray = base.matches('@').count() > 1 || query.contains('@');
        let is_sound = |config: &Config| !config.get_hosts().is_empty() && !has_stray;
        let mut config = config.filter(|config| base.contains("://") && is_sound(config)).ok_or(UrlError::Malformed)?;
        if config.get_ssl_mode() == SslMode::Prefer {
            config.ssl_mode(if config.get_hosts().iter().all(is_local) { SslMode::Disable } else { SslMode::Require });
        }
        if let Some(password) = password.filter(|_| config.get_password().is_none()) {
            config.password(password);
        }

        let mut roots = RootCertStore::empty();
        if let Some(file) = root_file {
            let found = CertificateDer::pem_file_iter(file).map_err(|_| UrlError::Roots)?;
            Some(roots.add_parsable_certificates(found.flatten()))
                .filter(|added| added.0 > 0)
                .ok_or(UrlError::Roots)?;
        } else if config.get_ssl_mode() != SslMode::Disable {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
        let tls = builder.map_err(|_| UrlError::Roots)?.with_root_certificates(roots).with_no_client_auth();
        Ok(Self { config, tls: Arc::new(tls) })
    }

    pub(super) fn connector(&self) -> MakeRustlsConnect {
        MakeRustlsConnect::new(ClientConfig::clone(&self.tls))
    }
}

fn is_local(host: &Host) -> bool {
    match host {
        Host::Tcp(name) => name == "localhost" || name.parse().is_ok_and(|ip: IpAddr| ip.is_loopback()),
        #[cfg(unix)]
        Host::Unix(_) => true,
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let host = |host: &Host| match host {
            Host::Tcp(name) => name.clone(),
            #[cfg(unix)]
            Host::Unix(folder) => folder.display().to_string(),
        };
        let hosts: Vec<String> = self.config.get_hosts().iter().map(host).collect();
        let name = self.config.get_dbname().or(self.config.get_user()).unwrap_or_default();
        write!(f, "the database {name:?} at {}", hosts.join(","))
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_beyond_loopback_needs_tls_unless_the_url_says_otherwise() {
        let mode = |url| DatabaseUrl::new(url, None).unwrap().config.get_ssl_mode();
        assert_eq!(mode("postgres://u@localhost/d"), SslMode::Disable);
        assert_eq!(mode("postgres://u@localhost/d?sslmode=verify-full"), SslMode::Require);
        assert_eq!(mode("postgres://u@db.example/d"), SslMode::Require);
        assert_eq!(mode("postgres://u@db.example/d?sslmode=disable"), SslMode::Disable);
    }

    #[test]
    fn no_part_of_a_password_is_shown() {
        let url = DatabaseUrl::new("postgres://u:hush@db.example:5432/d", None).unwrap();
        assert_eq!(format!("{url:?}"), "the database \"d\" at db.example");
        for text in [
            "hush",
            "postgres://u:hu@sh@db.example/d",
            "postgres://u:h?u@sh@db.example/d",
            "postgres://db.example/d?password=hu@sh",
            "postgres://u:hush@db.example/d?colour=red",
        ] {
            assert_eq!(DatabaseUrl::new(text, None).err(), Some(UrlError::Malformed), "{text}");
        }
    }
}
