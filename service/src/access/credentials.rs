//! A folder of certificates, read into what rustls needs to accept and to make connections.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use x509_parser::x509::AttributeTypeAndValue;

use super::{AccessError, Party, fingerprint};

// The names that Kubernetes gives the files of a TLS secret.
pub(super) const AUTHORITY: &str = "ca.crt";
pub(super) const CERTIFICATE: &str = "tls.crt";
pub(super) const KEY: &str = "tls.key";

const WARN_BEFORE: SignedDuration = SignedDuration::from_hours(30 * 24);

/// A process's own certificate and key, and the authorities that it trusts.
#[derive(Clone)]
pub struct Credentials {
    pub(super) folder: PathBuf,
    pub(super) own: Certified,
    server: Arc<ServerConfig>,
    client: Arc<ClientConfig>,
}

/// What a certificate says of its holder.
#[derive(Clone, Debug)]
pub(crate) struct Certified {
    pub name: String,
    pub party: Option<Party>,
    pub fingerprint: String,
    pub expires: Timestamp,
}

impl Credentials {
    /// # Errors
    ///
    /// A file is missing or is no PEM, the key is not the certificate's, or the certificate has expired.
    pub fn read(folder: &Path) -> Result<Self, AccessError> {
        let unusable = |file: &str, error: &dyn fmt::Display| AccessError::file(folder.join(file), error);
        let (chain, own) = Certified::read(&folder.join(CERTIFICATE))?;
        let key = PrivateKeyDer::from_pem_file(folder.join(KEY)).map_err(|error| no_pem(&folder.join(KEY), error))?;
        let mut roots = RootCertStore::empty();
        for authority in certificates(&folder.join(AUTHORITY))? {
            roots.add(authority).map_err(|error| unusable(AUTHORITY, &error))?;
        }
        let left = own.expires.duration_since(Timestamp::now());
        if left.is_negative() {
            let fault = format!("it expired at {}; make a new one with `cellbid certs --renew`", own.expires);
            return Err(unusable(CERTIFICATE, &fault));
        } else if left < WARN_BEFORE {
            tracing::warn!("the certificate in {} expires at {}; renew it", folder.display(), own.expires);
        }

        // A caller with no certificate gets as far as showing a token.
        let verifier = WebPkiClientVerifier::builder_with_provider(roots.clone().into(), provider());
        let verifier = verifier.allow_unauthenticated().build().map_err(|error| unusable(AUTHORITY, &error))?;
        let configure = || {
            let server = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
            let mut server =
                server.with_client_cert_verifier(verifier).with_single_cert(chain.clone(), key.clone_key())?;
            server.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
            let client = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
            let mut client = client.with_root_certificates(roots).with_client_auth_cert(chain, key)?;
            client.alpn_protocols = vec![b"h2".to_vec()];
            Ok::<_, rustls::Error>((Arc::new(server), Arc::new(client)))
        };
        let (server, client) = configure()
            .map_err(|error| unusable(KEY, &format_args!("it is not the key of {CERTIFICATE} ({error})")))?;
        Ok(Self { folder: folder.to_owned(), own, server, client })
    }

    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        Arc::clone(&self.server).into()
    }

    pub(crate) fn connector(&self) -> TlsConnector {
        Arc::clone(&self.client).into()
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Credentials").field(&self.folder).finish()
    }
}

impl Certified {
    /// The holder of a chain that rustls has verified.
    pub fn of(chain: Option<&[CertificateDer<'_>]>) -> Option<Self> {
        let der = chain?.first()?;
        let (_, certificate) = x509_parser::parse_x509_certificate(der).ok()?;
        let text = |field: &AttributeTypeAndValue<'_>| field.as_str().ok().map(str::to_owned);
        let subject = certificate.subject();
        Some(Self {
            name: subject.iter_common_name().find_map(text).unwrap_or_default(),
            party: subject.iter_organizational_unit().find_map(|unit| text(unit)?.parse().ok()),
            fingerprint: fingerprint(der),
            expires: Timestamp::from_second(certificate.validity().not_after.timestamp()).unwrap_or(Timestamp::MAX),
        })
    }

    pub(super) fn read(file: &Path) -> Result<(Vec<CertificateDer<'static>>, Self), AccessError> {
        let chain = certificates(file)?;
        let holder = Self::of(Some(&chain)).ok_or_else(|| no_pem(file, pem::Error::NoItemsFound))?;
        Ok((chain, holder))
    }
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but it builds in seconds with any C compiler")]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, AccessError> {
    let all = CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    all.and_then(|all| if all.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(all) })
        .map_err(|error| no_pem(file, error))
}

/// The parser's own errors may quote the file, and so a key.
fn no_pem(file: &Path, error: pem::Error) -> AccessError {
    let fault = if let pem::Error::Io(error) = error { error.to_string() } else { "it is not in PEM form".into() };
    AccessError::file(file, format_args!("{fault}; --tls takes a folder as `cellbid certs` makes them"))
}
