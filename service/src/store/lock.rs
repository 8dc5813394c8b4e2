//! Keeps a second writer out of a data folder.

use std::fs::{File, TryLockError};
use std::path::Path;

use super::Fault;

/// Held until it is dropped, or until the process ends, however it ends.
pub(super) struct Lock(File);

impl Lock {
    pub fn take(folder: &Path) -> Result<Self, Fault> {
        let file = File::create(folder.join("lock"))?;
        match file.try_lock() {
            Ok(()) => Ok(Self(file)),
            Err(TryLockError::WouldBlock) => Err(Fault::InUse),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }
}

impl Drop for Lock {
    /// Closing the file is not enough: a child that any thread is starting shares it, and the lock, until it runs.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_lock_is_free_though_a_child_still_has_its_file_open() {
        let folder = tempfile::tempdir().unwrap();
        let lock = Lock::take(folder.path()).unwrap();
        let _inherited = lock.0.try_clone().unwrap();
        assert!(matches!(Lock::take(folder.path()), Err(Fault::InUse)));
        drop(lock);
        assert!(Lock::take(folder.path()).is_ok());
    }
}
