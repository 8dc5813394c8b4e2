//! The settings that are not flags: those of the environment, over those of a TOML file.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::Path;

use config::{ConfigError, Environment, File, FileFormat, Source, Value, ValueKind};

const PREFIX: &str = "CELLBID";
const LARGEST_FILE: usize = 1 << 20;

/// A setting as it was written. It is left as text, to be read exactly as the flag of its name would be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    /// More than one if the file gave a list.
    pub values: Vec<String>,
    /// Where it was written, for error messages.
    pub origin: String,
}

/// Why the settings cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    #[error("{0}")]
    Unreadable(String),
    #[error("{origin} is no setting; settings are named as the flags are, with _ for -")]
    Unknown { origin: String },
    #[error("{origin} is a table; write settings as `name = value`, under no heading")]
    Nested { origin: String },
    #[error("{origin} has letters in another encoding; save the file as UTF-8")]
    Garbled { origin: String },
}

/// The settings by name. A name in `file` that is not `known` is refused, since it is likely misspelt; the
/// environment is shared with other programs, so strangers there are passed over.
///
/// # Errors
///
/// The file is missing or is no TOML, or has something that is no setting.
pub fn read(file: Option<&Path>, known: impl Fn(&str) -> bool) -> Result<BTreeMap<String, Setting>, SettingsError> {
    let mut settings = BTreeMap::new();
    if let Some(path) = file {
        let in_file = |cause| SettingsError::Unreadable(format!("{}: {cause}", path.display()));
        let text = text(path).map_err(in_file)?;
        let table = File::from_str(&text, FileFormat::Toml).collect().map_err(|error| in_file(fault(&error)))?;
        for (name, value) in table {
            let setting = setting(value, format!("{}: {name:?}", path.display()))?;
            if !known(&name) {
                return Err(SettingsError::Unknown { origin: setting.origin });
            }
            if setting.values.iter().any(|value| value.contains(char::REPLACEMENT_CHARACTER)) {
                return Err(SettingsError::Garbled { origin: setting.origin });
            }
            settings.insert(name, setting);
        }
    }
    let environment = Environment::with_prefix(PREFIX).ignore_empty(true).collect();
    let environment = environment.map_err(|error| SettingsError::Unreadable(error.to_string()))?;
    for (name, value) in environment.into_iter().filter(|(name, _)| known(name)) {
        let origin = format!("{PREFIX}_{}", name.to_uppercase());
        settings.insert(name, setting(value, origin)?);
    }
    Ok(settings)
}

/// UTF-8, or the UTF-16 that PowerShell writes. Other bytes become U+FFFD, which does no harm in a comment.
fn text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    (fs::File::open(path).and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes)))
        .map_err(|cause| format!("cannot read it: {cause}; check its path and permissions"))?;
    if bytes.len() > LARGEST_FILE {
        return Err(format!("it is larger than {} MiB; check that it is a file of settings", LARGEST_FILE >> 20));
    }
    // A byte-order mark outranks the encoding that is named here.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

fn setting(value: Value, origin: String) -> Result<Setting, SettingsError> {
    let values = match value.kind {
        ValueKind::Array(values) => values,
        _ => vec![value],
    };
    match values.into_iter().map(Value::into_string).collect() {
        Ok(values) => Ok(Setting { values, origin }),
        Err(_) => Err(SettingsError::Nested { origin }),
    }
}

/// The parser quotes the faulty line, which may hold a password, so only its place and its fault are kept.
fn fault(error: &ConfigError) -> String {
    let is_quote =
        |line: &&str| line.trim_start_matches([' ', '0', '1', '2', '3', '4', '5', '6', '7', '8', '9']).starts_with('|');
    let text = error.to_string();
    let remedy = text.contains(['\u{a0}', '\u{3000}', '“', '”']).then_some("use plain spaces and straight quotes");
    text.lines().filter(|line| !is_quote(line)).chain(remedy).collect::<Vec<_>>().join("\n")
}
