//! A member's `access` file: the tokens that are taken, and the certificates that no longer are.
//!
//! It holds only hashes, so it is no secret.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::Path;
use std::{fmt, fs};

use super::{AccessError, Role};

pub(super) const ROLL: &str = "access";

#[derive(Debug, Default)]
pub(super) struct Roll {
    /// The role and name of each token's holder, by its fingerprint.
    pub tokens: BTreeMap<String, (Role, String)>,
    pub revoked: BTreeSet<String>,
}

impl Roll {
    /// A folder with no such file has an empty one.
    pub fn read(folder: &Path) -> Result<Self, AccessError> {
        let (path, mut roll) = (folder.join(ROLL), Self::default());
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            text => text.map_err(AccessError::io(&path))?,
        };
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            roll.add(line).ok_or_else(|| {
                let forms = "write `token SHA256 ROLE NAME` or `revoked SHA256`";
                AccessError::file(&path, format_args!("line {number} makes no sense; {forms}"))
            })?;
        }
        Ok(roll)
    }

    fn add(&mut self, line: &str) -> Option<()> {
        let hash = |text: &str| {
            (text.len() == 64 && text.bytes().all(|digit| digit.is_ascii_hexdigit())).then(|| text.to_lowercase())
        };
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] => {}
            [comment, ..] if comment.starts_with('#') => {}
            ["revoked", certificate] => drop(self.revoked.insert(hash(certificate)?)),
            ["token", token, role, ref name @ ..] if !name.is_empty() => {
                self.tokens.insert(hash(token)?, (role.parse().ok()?, name.join(" ")));
            }
            _ => return None,
        }
        Some(())
    }
}

impl fmt::Display for Roll {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "# The tokens that are taken and the certificates that are not, each by its SHA-256.")?;
        self.tokens.iter().try_for_each(|(token, (role, name))| writeln!(f, "token {token} {role} {name}"))?;
        self.revoked.iter().try_for_each(|certificate| writeln!(f, "revoked {certificate}"))
    }
}
