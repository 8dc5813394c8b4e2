//! A network's own certificate authority: a folder with its key, and a folder for each member to take away.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::KeyUsagePurpose::{CrlSign, DigitalSignature, KeyCertSign};
use rcgen::{BasicConstraints, CertificateParams, DistinguishedName, DnType, IsCa, Issuer, KeyPair};

use super::credentials::{AUTHORITY, CERTIFICATE, KEY};
use super::roll::{ROLL, Roll};
use super::{AccessError, Certified, Party, fingerprint, hex};

const OWN_FOLDER: &str = "authority";
const OWN_KEY: &str = "ca.key";
const TOKEN: &str = "token";
const DAY: Duration = Duration::from_secs(86_400);
const AUTHORITY_DAYS: u32 = 7300;
/// The longest that Apple's tablets accept from a private authority is 825 days.
const MEMBER_DAYS: u32 = 820;

/// Issues and revokes the certificates and tokens of one network.
pub struct Authority {
    folder: PathBuf,
    certificate: String,
    issuer: Issuer<'static, KeyPair>,
    roll: Roll,
}

/// Someone to be given a certificate.
#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    pub party: Party,
    /// The names and addresses by which a service is reached, beside its own name and loopback.
    pub hosts: Vec<String>,
}

impl Authority {
    /// Opens the authority in `folder`, and makes it if there is none.
    ///
    /// # Errors
    ///
    /// Its files cannot be read or written.
    pub fn open(folder: &Path) -> Result<Self, AccessError> {
        let own = folder.join(OWN_FOLDER);
        if !own.join(AUTHORITY).exists() {
            let (certificate, key) = found().map_err(|error| AccessError::file(&own, error))?;
            write(&own, OWN_KEY, &key)?;
            write(&own, AUTHORITY, &certificate)?;
        }
        let read = |name| fs::read_to_string(own.join(name)).map_err(AccessError::io(own.join(name)));
        let (certificate, key) = (read(AUTHORITY)?, read(OWN_KEY)?);
        let issuer = KeyPair::from_pem(&key).and_then(|key| Issuer::from_ca_cert_pem(&certificate, key));
        let issuer = issuer.map_err(|_| AccessError::file(&own, "its certificate or key is damaged; restore them"))?;
        Ok(Self { folder: folder.to_owned(), certificate, issuer, roll: Roll::read(&own)? })
    }

    /// A name is the user's text, and must not lead out of the folder.
    pub fn folder_of(&self, name: &str) -> PathBuf {
        self.folder.join(name.replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "-"))
    }

    /// Gives a member a folder, and a client a token. One that has a valid certificate keeps it unless it is to be
    /// `renewed`, and false is returned.
    ///
    /// # Errors
    ///
    /// The folder is someone else's, a host is no host name, or the files cannot be written.
    pub fn issue(&mut self, member: &Member, renewed: bool) -> Result<bool, AccessError> {
        let (Member { name, party, .. }, folder) = (member, self.folder_of(&member.name));
        let is_valid = |old: &&Certified| !self.roll.revoked.contains(&old.fingerprint);
        // Its folder may have been given away, and what is in it still counts.
        let (here, issued) = (self.holder(&folder)?, self.issued_to(name)?);
        let other =
            here.iter().chain(&issued).filter(is_valid).find(|old| (&old.name, old.party) != (name, Some(*party)));
        if folder.ends_with(OWN_FOLDER) {
            return Err(AccessError::file(folder, "it is the authority's own; choose another name"));
        } else if let Some(old) = other {
            let fault = format!("it has another name or role; revoke {:?} first, or choose another name", old.name);
            return Err(AccessError::file(folder, fault));
        } else if here.as_ref().filter(is_valid).is_some() && !renewed {
            return Ok(false);
        }
        let (certificate, key) = self.sign(member).map_err(|error| AccessError::file(&folder, error))?;
        write(&folder, AUTHORITY, &self.certificate)?;
        write(&folder, KEY, &key)?;
        let old_token = fs::read_to_string(folder.join(TOKEN)).unwrap_or_default();
        if let Party::Client(role) = *party
            && !self.roll.tokens.contains_key(&fingerprint(old_token.trim().as_bytes()))
        {
            let token = format!("cellbid_{}", hex(&random::<24>().map_err(|error| AccessError::file(&folder, error))?));
            write(&folder, TOKEN, &format!("{token}\n"))?;
            self.roll.tokens.insert(fingerprint(token.as_bytes()), (role, name.clone()));
        }
        // Every certificate that a name has had is kept, so that revoking it leaves none of them valid.
        let history = self.history_of(name);
        write(&history, &format!("{}.crt", fingerprint(certificate.as_bytes())), &certificate)?;
        write(&folder, CERTIFICATE, &certificate)?;
        self.publish().map(|()| true)
    }

    /// Withdraws every certificate and token of a name.
    ///
    /// # Errors
    ///
    /// It never had any, or the files cannot be written.
    pub fn revoke(&mut self, name: &str) -> Result<(), AccessError> {
        let issued = self.issued_to(name)?;
        if issued.is_empty() {
            return Err(AccessError::file(&self.folder, format_args!("it has issued nothing to {name:?}")));
        }
        for holder in issued {
            self.roll.tokens.retain(|_, (_, name)| *name != holder.name);
            self.roll.revoked.insert(holder.fingerprint);
        }
        self.publish()
    }

    fn issued_to(&self, name: &str) -> Result<Vec<Certified>, AccessError> {
        let files = fs::read_dir(self.history_of(name)).into_iter().flatten().flatten();
        files.map(|file| Certified::read(&file.path()).map(|(_, holder)| holder)).collect()
    }

    fn history_of(&self, name: &str) -> PathBuf {
        self.folder.join(OWN_FOLDER).join("issued").join(self.folder_of(name).file_name().unwrap_or_default())
    }

    fn holder(&self, folder: &Path) -> Result<Option<Certified>, AccessError> {
        let file = folder.join(CERTIFICATE);
        file.exists().then(|| Certified::read(&file).map(|(_, holder)| holder)).transpose()
    }

    /// Writes the `access` file for the authority, and for each member whose folder is still here.
    fn publish(&self) -> Result<(), AccessError> {
        let roll = self.roll.to_string();
        write(&self.folder.join(OWN_FOLDER), ROLL, &roll)?;
        for folder in fs::read_dir(&self.folder).map_err(AccessError::io(&self.folder))?.flatten() {
            if self.holder(&folder.path())?.is_some() {
                write(&folder.path(), ROLL, &roll)?;
            }
        }
        Ok(())
    }

    fn sign(&self, Member { name, party, hosts }: &Member) -> Result<(String, String), rcgen::Error> {
        let is_service = !matches!(party, Party::Client(_));
        let own_name = Some(name.as_str()).filter(|name| rustls::pki_types::DnsName::try_from(*name).is_ok());
        let hosts = hosts.iter().map(String::as_str).chain(own_name).chain(["localhost", "127.0.0.1", "::1"]);
        let hosts: Vec<String> = hosts.filter(|_| is_service).map(str::to_owned).collect();
        let mut params = valid_for(MEMBER_DAYS, name, CertificateParams::new(hosts)?);
        params.distinguished_name.push(DnType::OrganizationalUnitName, party.to_string());
        params.key_usages = vec![DigitalSignature];
        params.extended_key_usages = if is_service { vec![ServerAuth, ClientAuth] } else { vec![ClientAuth] };
        params.use_authority_key_identifier_extension = true;
        let key = KeyPair::generate()?;
        Ok((params.signed_by(&key, &self.issuer)?.pem(), key.serialize_pem()))
    }
}

/// A new authority's certificate and key. Its name differs from every other's, so that several can be trusted at once.
fn found() -> Result<(String, String), rcgen::Error> {
    let name = format!("Cellbid authority {}", hex(&random::<4>()?));
    let mut params = valid_for(AUTHORITY_DAYS, &name, CertificateParams::default());
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyCertSign, CrlSign];
    let key = KeyPair::generate()?;
    Ok((params.self_signed(&key)?.pem(), key.serialize_pem()))
}

/// From yesterday, for the sake of clocks that lag.
fn valid_for(days: u32, name: &str, mut params: CertificateParams) -> CertificateParams {
    (params.not_before, params.not_after) = ((SystemTime::now() - DAY).into(), (SystemTime::now() + DAY * days).into());
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

fn random<const BYTES: usize>() -> Result<[u8; BYTES], rcgen::Error> {
    let mut bytes = [0; BYTES];
    let filled = ring::rand::SecureRandom::fill(&ring::rand::SystemRandom::new(), &mut bytes);
    filled.map(|()| bytes).map_err(|_| rcgen::Error::RingUnspecified)
}

/// Replaces a file in one step, since a running service may be reading it. A secret is its owner's alone.
fn write(folder: &Path, name: &str, contents: &str) -> Result<(), AccessError> {
    let (draft, mut options) = (folder.join(format!(".{name}.new")), OpenOptions::new());
    #[cfg(unix)]
    if [OWN_KEY, KEY, TOKEN].contains(&name) {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let written = fs::create_dir_all(folder).and_then(|()| {
        let mut file = options.write(true).create(true).truncate(true).open(&draft)?;
        file.write_all(contents.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, folder.join(name))
    });
    written.map_err(AccessError::io(folder.join(name)))
}
