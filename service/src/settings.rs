//! The settings that are not flags: those of the environment, over those of a TOML file.

use std::collections::BTreeMap;
use std::path::Path;

use config::{ConfigError, Environment, File, FileFormat, Source, Value, ValueKind};

const PREFIX: &str = "CELLBID";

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
        for (name, value) in File::from(path).format(FileFormat::Toml).collect().map_err(unreadable)? {
            let setting = setting(value, format!("{}: {name:?}", path.display()))?;
            if !known(&name) {
                return Err(SettingsError::Unknown { origin: setting.origin });
            }
            settings.insert(name, setting);
        }
    }
    let environment = Environment::with_prefix(PREFIX).ignore_empty(true).collect().map_err(unreadable)?;
    for (name, value) in environment.into_iter().filter(|(name, _)| known(name)) {
        let origin = format!("{PREFIX}_{}", name.to_uppercase());
        settings.insert(name, setting(value, origin)?);
    }
    Ok(settings)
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
fn unreadable(error: ConfigError) -> SettingsError {
    let is_quote =
        |line: &&str| line.trim_start_matches([' ', '0', '1', '2', '3', '4', '5', '6', '7', '8', '9']).starts_with('|');
    let text = error.to_string();
    SettingsError::Unreadable(text.lines().filter(|line| !is_quote(line)).collect::<Vec<_>>().join("\n"))
}
