//! Whether the files that a command is to write can be written. Asked before the search, so that none is wasted.

use std::path::Path;

use anyhow::Result;
use formats::PlanFormat;

use crate::exit::bad_input;

/// For `--out`, whose ending picks the plan's format.
pub fn ensure_plan_file(path: &Path) -> Result<()> {
    PlanFormat::of(path).map_err(bad_input)?;
    if path.is_dir() {
        return Err(bad_input(format!("--out: {} is a folder; name a file", path.display())));
    }
    ensure_folder("--out", path)
}

/// For a `flag` that writes only files with this `ending`.
pub fn ensure_file(flag: &str, path: &Path, ending: &str) -> Result<()> {
    if path.is_dir() || path.extension().is_none_or(|own| !own.eq_ignore_ascii_case(ending)) {
        return Err(bad_input(format!("{flag} is {}; name a file that ends in .{ending}", path.display())));
    }
    ensure_folder(flag, path)
}

fn ensure_folder(flag: &str, file: &Path) -> Result<()> {
    match file.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(bad_input(format!("{flag}: there is no folder {}; make it first", folder.display()))),
        None => Ok(()),
    }
}
